package dev.memlend.agent.store.curve;

import java.util.List;

/**
 * What one claim's latest reads on this agent would have hit with more memory or less.
 *
 * @param points by rising size; none while too little is sampled
 * @param reads the gets that all of this describes
 * @param sampledReads those of them that the points rest on
 */
public record MissCurve(List<Point> points, long reads, long sampledReads, Misses misses) {
  /** The hit ratio, from 0 to 1, with this much of the agent's memory. */
  public record Point(long bytes, double hitRatio) {}

  /**
   * The reads that did miss, by cause.
   *
   * @param first the page was never here, or went too long ago to remember
   * @param evicted it was evicted or refused for lack of room
   * @param reclaimed the agent or the kernel took its memory back
   */
  public record Misses(long first, long evicted, long reclaimed) {}

  public MissCurve {
    points = List.copyOf(points);
  }
}
