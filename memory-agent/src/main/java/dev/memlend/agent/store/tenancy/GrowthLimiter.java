package dev.memlend.agent.store.tenancy;

/**
 * Bounds one claim's growth at the cost of others. It gains their memory only when it puts again
 * pages that it had lost, since only those would have been hits with more memory. To make room for
 * its other puts, it evicts its own pages. A new claim's puts all count as such pages at first.
 */
final class GrowthLimiter {
  /** Even claims that only scan drift towards the shares of their priorities. */
  private static final double LEAST = 1.0 / 16;

  private double returningPart = 1;
  private double ownEvictionsDue;

  /** A moving average, over about as many bytes as the pool has. */
  void notePut(boolean returning, double partOfPool) {
    returningPart += ((returning ? 1 : 0) - returningPart) * Math.min(1, partOfPool);
  }

  /** Bounded, so that segments taken while memory was plentiful are not all due later. */
  void noteSegmentTaken(int mostDue) {
    ownEvictionsDue = Math.min(ownEvictionsDue + 1 - Math.max(LEAST, returningPart), mostDue + 1);
  }

  /** Whether it is due to give up a segment of its own. If so, that is counted as done. */
  boolean takeOwnEviction() {
    boolean due = ownEvictionsDue >= 1;
    if (due) {
      ownEvictionsDue--;
    }
    return due;
  }
}
