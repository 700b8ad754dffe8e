package dev.memlend.operator.allocation;

import java.util.List;

/** Decides who gives slabs back, as PARP (Meng et al., 2010) does among a cache's partitions. */
public final class Parp {
  private static final double LOAD_WEIGHT = 0.7;
  private static final double SHARE_WEIGHT = 0.3;
  private static final double SMOOTHING = 0.8;

  /** The pool has no free list of its own, so this part of it stands for the high watermark. */
  private static final double WATERMARK_PART = 1.0 / 16;

  private static final int SEARCH_STEPS = 64;

  /** One who gives at most {@code limit} slabs. Its nice is above zero if its limit is. */
  record Victim(int limit, double nice) {
    private int givesAt(double level) {
      return Math.min(limit, (int) (level * nice));
    }
  }

  private Parp() {}

  /** A claim's load, from 0 to 1, after one more period in which its pages grew by so much. */
  public static double nextLoad(double load, double netGrowthSlabs, long poolSlabs) {
    double watermark = Math.max(1, (double) poolSlabs * WATERMARK_PART);
    return SMOOTHING * load + (1 - SMOOTHING) * Math.clamp(netGrowthSlabs / watermark, 0, 1);
  }

  static double nice(double load, long heldSlabs, long poolSlabs, int priority) {
    double share = (double) heldSlabs / (double) Math.max(1, poolSlabs);
    return (LOAD_WEIGHT * load + SHARE_WEIGHT * share) / priority;
  }

  /**
   * Takes slabs in proportion to nice, and spreads what one cannot give over the rest. The limits
   * must cover them. Later victims lose ties.
   */
  static int[] reclaim(long slabs, List<Victim> victims) {
    double enough = 0;
    for (Victim victim : victims) {
      if (victim.limit > 0) {
        enough = Math.max(enough, (victim.limit + 1) / victim.nice);
      }
    }
    double level = 0;
    long given = 0;
    for (int step = 0; step < SEARCH_STEPS && given < slabs; step++) {
      double middle = (level + enough) / 2;
      long atMiddle = 0;
      for (Victim victim : victims) {
        atMiddle += victim.givesAt(middle);
      }
      if (atMiddle <= slabs) {
        level = middle;
        given = atMiddle;
      } else {
        enough = middle;
      }
    }
    int[] parts = new int[victims.size()];
    for (int i = parts.length - 1; i >= 0; i--) {
      parts[i] = victims.get(i).givesAt(level);
      int more = (int) Math.min(slabs - given, victims.get(i).givesAt(enough) - (long) parts[i]);
      parts[i] += more;
      given += more;
    }
    return parts;
  }
}
