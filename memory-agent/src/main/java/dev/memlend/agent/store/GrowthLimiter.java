package dev.memlend.agent.store;

/**
 * Tells a claim's growth from its churn. More memory would have saved only the pages that come back
 * after they were lost, so only that part of its puts may push other claims out. For the rest it
 * replaces its own pages. A new claim has the benefit of the doubt. Pure.
 */
final class GrowthLimiter {
  /** Even claims that only scan drift towards the shares of their priorities. */
  private static final double LEAST = 1.0 / 16;

  private double returningPart = 1;
  private double ownEvictionsDue;

  /** It forgets over about as many bytes as the pool has. */
  void notePut(boolean returning, double partOfPool) {
    returningPart += ((returning ? 1 : 0) - returningPart) * Math.min(1, partOfPool);
  }

  /** What it churned while memory was plentiful is not held against it, hence the bound. */
  void noteSegmentTaken(int mostDue) {
    ownEvictionsDue = Math.min(ownEvictionsDue + 1 - Math.max(LEAST, returningPart), mostDue + 1);
  }

  /** Whether it should give up a segment of its own, which it is then taken to do. */
  boolean takeOwnEviction() {
    boolean due = ownEvictionsDue >= 1;
    if (due) {
      ownEvictionsDue--;
    }
    return due;
  }
}
