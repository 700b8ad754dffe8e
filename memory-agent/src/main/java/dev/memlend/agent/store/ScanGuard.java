package dev.memlend.agent.store;

/**
 * Shelters pages that were read more than once while a claim asks for nothing but new ones. {@link
 * Reuse} cannot: it sees only that they have stopped being read. But a run of new pages may also be
 * the next working set, so a guard that costs more hits than it saves is stood down. Pure.
 */
final class ScanGuard {
  private static final float NOVELTY_STEP = 1f / 64;
  private static final float NOVELTY_OF_A_SCAN = 0.9f;

  /** Shelter ends after this many cachefuls of new pages. */
  private static final int LONGEST_SCAN = 16;

  /** Mistakes over this part of the claim's pages take it from full trust to none. */
  private static final float PART_TO_PERSUADE = 0.25f;

  /** The part of the latest uses that were of new pages. */
  private float novelty;

  private float trust = 1;
  private int lastScanTick;

  void noteNewPage(int tick) {
    novelty += NOVELTY_STEP * (1 - novelty);
    if (novelty > NOVELTY_OF_A_SCAN) {
      lastScanTick = tick;
    }
  }

  void noteReuse() {
    // Stopping at a floor keeps the float out of the slow, subnormal range.
    novelty = Math.max(NOVELTY_STEP, novelty - NOVELTY_STEP * novelty);
  }

  /** A page with this stamp was evicted, and is now wanted. */
  void noteMistake(int stamp, int tick, int heldPages) {
    int age = Stamp.age(stamp, tick);
    if (age < Stamp.ticksBetween(lastScanTick, tick)) {
      return;
    }
    float step = 1 / (PART_TO_PERSUADE * heldPages + 1);
    if (Stamp.isReread(stamp)) {
      trust = Math.min(1, trust + step);
    } else if (age < ticksToFill(heldPages)) {
      trust = Math.max(0, trust - step);
    }
  }

  boolean isSheltering() {
    return novelty > NOVELTY_OF_A_SCAN && trust > 0.5f;
  }

  /** The age at which a page loses its shelter. */
  static int shelterTicks(long heldPages) {
    return LONGEST_SCAN * ticksToFill(heldPages);
  }

  /** Each page takes a get and a put. */
  private static int ticksToFill(long pages) {
    return Stamp.tickAt(2 * pages);
  }
}
