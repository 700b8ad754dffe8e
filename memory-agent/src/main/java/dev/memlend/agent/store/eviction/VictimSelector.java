package dev.memlend.agent.store.eviction;

import dev.memlend.agent.store.index.Segment;
import java.util.Arrays;

/** Finds the pages that a claim's policy scores lowest, in a bounded sample of its segments. */
final class VictimSelector {
  private static final int SEGMENTS = 48;

  /** Fewer when memory goes back to the node, which must be quick. */
  private static final int SEGMENTS_FOR_RECLAIM = 8;

  private static final int PAGES_PER_SEGMENT = 32;

  /** The pages with the lowest scores, up to this part of all, are called cheap. */
  private static final double CHEAP_PART = 0.2;

  /** A segment loses at least this part, so no more than two bytes are copied for each freed. */
  static final double LEAST_LOSS = 1.0 / 3;

  /** A float's leading bits rank it to within a sixteenth. */
  private static final int LEVEL_SHIFT = 19;

  private final Segment[] segments = new Segment[SEGMENTS];
  private final float[] scores = new float[SEGMENTS * PAGES_PER_SEGMENT];
  private final int[] bytes = new int[SEGMENTS * PAGES_PER_SEGMENT];
  private final int[] ends = new int[SEGMENTS];
  private final int[] bytesByLevel = new int[levelOf(1) + 1];

  /** A segment, and the score below which its pages should go. */
  record Victim(Segment segment, float cutoff) {}

  /** The segment whose cheap pages are most and cheapest. The claim must hold one. */
  Victim selectForEviction(ClaimCache claim) {
    int count = sampleSegments(claim, SEGMENTS);
    float cheap = quantile(0, ends[count - 1], CHEAP_PART);
    int best = 0;
    double bestGain = -1;
    for (int i = 0; i < count; i++) {
      double gain = 0;
      for (int page = startOf(i); page < ends[i]; page++) {
        gain += (double) Math.max(0, cheap - scores[page]) * bytes[page];
      }
      if (gain > bestGain) {
        best = i;
        bestGain = gain;
      }
    }
    return new Victim(
        segments[best], Math.max(cheap, quantile(startOf(best), ends[best], LEAST_LOSS)));
  }

  /** The segment with the lowest total score. The claim must hold one. */
  Segment cheapest(ClaimCache claim) {
    var halfEmpty = claim.log.halfEmpty();
    if (halfEmpty != null) {
      return halfEmpty;
    }
    int count = sampleSegments(claim, SEGMENTS_FOR_RECLAIM);
    int best = 0;
    double least = Double.MAX_VALUE;
    for (int i = 0; i < count; i++) {
      double total = 0;
      for (int page = startOf(i); page < ends[i]; page++) {
        total += (double) scores[page] * bytes[page];
      }
      if (total < least) {
        best = i;
        least = total;
      }
    }
    return segments[best];
  }

  private int sampleSegments(ClaimCache claim, int most) {
    int count = claim.log.pickCandidates(segments, most, claim.random);
    var scorer = claim.policy.scores();
    int pages = 0;
    for (int i = 0; i < count; i++) {
      var segment = segments[i];
      int stride = Math.ceilDiv(segment.endEntry() - segment.firstEntry(), PAGES_PER_SEGMENT);
      for (int entry = segment.firstEntry(); entry < segment.endEntry(); entry += stride) {
        if (segment.isLive(entry)) {
          scores[pages] = (float) scorer.applyAsDouble(segment.access(entry));
          bytes[pages++] = stride * segment.footprint(entry);
        }
      }
      ends[i] = pages;
    }
    return count;
  }

  /** A score that at least this part of these pages' bytes is below. */
  private float quantile(int from, int to, double part) {
    Arrays.fill(bytesByLevel, 0);
    long total = 0;
    for (int page = from; page < to; page++) {
      bytesByLevel[levelOf(scores[page])] += bytes[page];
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

  private static int levelOf(float score) {
    return Float.floatToRawIntBits(score) >>> LEVEL_SHIFT;
  }
}
