package dev.memlend.operator.allocation;

import java.util.List;

/**
 * Weighted max-min division of whole slabs: each next slab goes to the recipient that has the
 * fewest for its weight. One more slab to divide therefore never costs any recipient one, and
 * everyone gets a first slab before anyone gets a second.
 */
final class FairDivision {
  /** Every weight from 1 to 8 divides it, so levels are exact. */
  private static final long STEPS_PER_SLAB = 840;

  /** One who has {@code held} slabs already, and takes at most {@code limit} more. */
  record Recipient(int held, int limit, int weight) {
    static Recipient upTo(int limit) {
      return new Recipient(0, limit, 1);
    }

    private int takesAt(long level) {
      return Math.clamp(Math.ceilDiv(level * weight, STEPS_PER_SLAB) - held, 0, limit);
    }
  }

  private FairDivision() {}

  /**
   * The parts sum to {@code slabs}, or to all the limits if that is less. Earlier recipients win
   * ties.
   */
  static int[] divide(long slabs, List<Recipient> recipients) {
    // A search for the level, since handing out slab by slab would cost time in the pool's size.
    long level = 0;
    long tooHigh = 1;
    for (Recipient recipient : recipients) {
      tooHigh = Math.max(tooHigh, ((long) recipient.held + recipient.limit) * STEPS_PER_SLAB + 1);
    }
    while (tooHigh - level > 1) {
      long middle = (level + tooHigh) / 2;
      if (takenAt(middle, recipients) <= slabs) {
        level = middle;
      } else {
        tooHigh = middle;
      }
    }
    long left = slabs - takenAt(level, recipients);
    int[] parts = new int[recipients.size()];
    for (int i = 0; i < parts.length; i++) {
      parts[i] = recipients.get(i).takesAt(level);
      if (left > 0 && recipients.get(i).takesAt(level + 1) > parts[i]) {
        parts[i]++;
        left--;
      }
    }
    return parts;
  }

  private static long takenAt(long level, List<Recipient> recipients) {
    long taken = 0;
    for (Recipient recipient : recipients) {
      taken += recipient.takesAt(level);
    }
    return taken;
  }
}
