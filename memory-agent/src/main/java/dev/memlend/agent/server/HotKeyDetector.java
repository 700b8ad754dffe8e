package dev.memlend.agent.server;

import java.time.Duration;
import java.util.Arrays;

/**
 * Finds the pages that take a large part of this agent's hits. A round of counting ends after a
 * second or after so many hits, so a hot page is both often read and far above the average: load
 * that is already even gains nothing from copies. Thread-safe.
 */
final class HotKeyDetector {
  static final int HOT_HITS = 32;
  static final int ROUND_HITS = 128 * HOT_HITS;

  private static final long ROUND_NANOS = Duration.ofSeconds(1).toNanos();
  private static final int SLOTS = 2048;

  private final int[] tags = new int[SLOTS];
  private final short[] counts = new short[SLOTS];
  private int hits = ROUND_HITS;
  private long roundStartNanos;

  /** Returns whether the page is hot. */
  synchronized boolean countHit(long page, long nowNanos) {
    if (hits == ROUND_HITS || nowNanos - roundStartNanos > ROUND_NANOS) {
      Arrays.fill(counts, (short) 0);
      hits = 0;
      roundStartNanos = nowNanos;
    }
    hits++;
    int slot = (int) page & (SLOTS - 1);
    int tag = (int) (page >>> Integer.SIZE);
    if (counts[slot] > 0 && tags[slot] != tag) {
      // A majority vote, so that a passing page does not wipe out a hot one's count.
      counts[slot]--;
      return false;
    }
    tags[slot] = tag;
    return ++counts[slot] >= HOT_HITS;
  }
}
