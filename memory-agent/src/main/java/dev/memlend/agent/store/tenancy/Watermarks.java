package dev.memlend.agent.store.tenancy;

/**
 * How many segments to keep free for puts: work starts below the low mark and stops at the high
 * one. Each is memory that holds no page, so they are few, and more only for a while after a burst
 * of puts has used them up. Pure.
 */
final class Watermarks {
  private static final int USUAL_MOST = 16;
  private static final int LIMIT_PER_USUAL = 32;
  private static final int RAISED_MOST = 64;
  private static final int LIMIT_PER_RAISED = 16;
  private static final int ROUNDS_RAISED = 50;

  /** A smaller pool frees a segment only once a put has asked for it. */
  private static final int SMALLEST_LIMIT = 8;

  private int raised;
  private int roundsLeft;

  int high(int limit) {
    int usual = Math.clamp(limit / LIMIT_PER_USUAL, limit < SMALLEST_LIMIT ? 0 : 1, USUAL_MOST);
    return Math.max(usual, Math.min(raised, Math.ceilDiv(limit, LIMIT_PER_RAISED)));
  }

  int low(int limit) {
    return Math.ceilDiv(3 * high(limit), 4);
  }

  void noteOutrun(int limit) {
    raised = Math.clamp(2L * high(limit), 1, RAISED_MOST);
    roundsLeft = ROUNDS_RAISED;
  }

  void endRound() {
    if (raised > 0 && --roundsLeft == 0) {
      raised /= 2;
      roundsLeft = ROUNDS_RAISED;
    }
  }
}
