package dev.memlend.operator.allocation;

import java.util.List;

/**
 * Weighted max-min division of whole slabs: each next slab goes to the taker that has the fewest
 * for its weight. One more slab to divide therefore never costs any taker one, and everyone gets a
 * first slab before anyone gets a second.
 */
final class FairDivision {
  /** Every weight from 1 to 8 divides it, so levels are exact. */
  private static final long STEPS_PER_SLAB = 840;

  /** One who has {@code held} slabs already, and takes at most {@code limit} more. */
  record Taker(int held, int limit, int weight) {
    static Taker upTo(int limit) {
      return new Taker(0, limit, 1);
    }

    private int takesAt(long level) {
      return Math.clamp(Math.ceilDiv(level * weight, STEPS_PER_SLAB) - held, 0, limit);
    }
  }

  private FairDivision() {}

  /**
   * The parts sum to {@code slabs}, or to all the limits if that is less. Earlier takers win ties.
   */
  static int[] divide(long slabs, List<Taker> takers) {
    // A search for the level, since handing out slab by slab would cost time in the pool's size.
    long level = 0;
    long tooHigh = 1;
    for (Taker taker : takers) {
      tooHigh = Math.max(tooHigh, ((long) taker.held + taker.limit) * STEPS_PER_SLAB + 1);
    }
    while (tooHigh - level > 1) {
      long middle = (level + tooHigh) / 2;
      if (takenAt(middle, takers) <= slabs) {
        level = middle;
      } else {
        tooHigh = middle;
      }
    }
    long left = slabs - takenAt(level, takers);
    int[] parts = new int[takers.size()];
    for (int i = 0; i < parts.length; i++) {
      parts[i] = takers.get(i).takesAt(level);
      if (left > 0 && takers.get(i).takesAt(level + 1) > parts[i]) {
        parts[i]++;
        left--;
      }
    }
    return parts;
  }

  private static long takenAt(long level, List<Taker> takers) {
    long taken = 0;
    for (Taker taker : takers) {
      taken += taker.takesAt(level);
    }
    return taken;
  }
}
