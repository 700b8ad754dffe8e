package dev.memlend.agent.store;

import java.util.Arrays;

/**
 * Finds the pages that a claim would miss least, by looking at a bounded sample of its segments.
 * Guarded by the store's lock.
 */
final class VictimSelector {
  private static final int SEGMENTS = 48;

  /** Taking memory back for the lender is in a hurry. */
  private static final int SEGMENTS_FOR_RECLAIM = 8;

  private static final int PAGES_PER_SEGMENT = 32;

  /** This part of the claim's pages counts as cheap. */
  private static final double CHEAP_PART = 0.2;

  /** A segment loses at least this part, so no more than two bytes are copied for each freed. */
  static final double LEAST_LOSS = 1.0 / 3;

  /** A float's leading bits rank it to within a sixteenth. */
  private static final int LEVEL_SHIFT = 19;

  private final Directory directory;
  private final Segment[] segments = new Segment[SEGMENTS];
  private final float[] densities = new float[SEGMENTS * PAGES_PER_SEGMENT];
  private final int[] bytes = new int[SEGMENTS * PAGES_PER_SEGMENT];
  private final int[] ends = new int[SEGMENTS];
  private final int[] bytesByLevel = new int[levelOf(1) + 1];

  /** A segment, and the worth below which its pages should go. */
  record Victim(Segment segment, float cutoff) {}

  VictimSelector(Directory directory) {
    this.directory = directory;
  }

  /** The segment whose cheap pages are most and cheapest. The claim must hold one. */
  Victim selectForEviction(Partition claim) {
    int count = sampleSegments(claim, SEGMENTS);
    float cheap = quantile(0, ends[count - 1], CHEAP_PART);
    int best = 0;
    double bestGain = -1;
    for (int i = 0; i < count; i++) {
      double gain = 0;
      for (int page = startOf(i); page < ends[i]; page++) {
        gain += (double) Math.max(0, cheap - densities[page]) * bytes[page];
      }
      if (gain > bestGain) {
        best = i;
        bestGain = gain;
      }
    }
    return new Victim(
        segments[best], Math.max(cheap, quantile(startOf(best), ends[best], LEAST_LOSS)));
  }

  /** The segment that is worth least as a whole. The claim must hold one. */
  Segment cheapest(Partition claim) {
    var halfEmpty = claim.halfEmpty();
    if (halfEmpty != null) {
      return halfEmpty;
    }
    int count = sampleSegments(claim, SEGMENTS_FOR_RECLAIM);
    int best = 0;
    double least = Double.MAX_VALUE;
    for (int i = 0; i < count; i++) {
      double total = 0;
      for (int page = startOf(i); page < ends[i]; page++) {
        total += (double) densities[page] * bytes[page];
      }
      if (total < least) {
        best = i;
        least = total;
      }
    }
    return segments[best];
  }

  private int sampleSegments(Partition claim, int most) {
    int count = claim.pickCandidates(segments, most);
    var hitDensity = claim.history.hitDensity();
    int tick = claim.history.tick();
    int pages = 0;
    for (int i = 0; i < count; i++) {
      var segment = segments[i];
      int stride = Math.ceilDiv(segment.endEntry() - segment.firstEntry(), PAGES_PER_SEGMENT);
      for (int entry = segment.firstEntry(); entry < segment.endEntry(); entry += stride) {
        if (directory.isLive(entry)) {
          densities[pages] = hitDensity.of(directory.access(entry), tick);
          bytes[pages++] = stride * segment.footprint(entry);
        }
      }
      ends[i] = pages;
    }
    return count;
  }

  /** A worth that at least this part of these pages' bytes is below. */
  private float quantile(int from, int to, double part) {
    Arrays.fill(bytesByLevel, 0);
    long total = 0;
    for (int page = from; page < to; page++) {
      bytesByLevel[levelOf(densities[page])] += bytes[page];
      total += bytes[page];
    }
    int level = 0;
    for (long below = 0; below < part * total; level++) {
      below += bytesByLevel[level];
    }
    return Float.intBitsToFloat(level << LEVEL_SHIFT);
  }

  private int startOf(int candidate) {
    return candidate == 0 ? 0 : ends[candidate - 1];
  }

  private static int levelOf(float hitDensity) {
    return Float.floatToRawIntBits(hitDensity) >>> LEVEL_SHIFT;
  }
}
