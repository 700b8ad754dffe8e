package dev.memlend.client.internal.latency;

import java.time.Duration;
import java.util.Arrays;

/**
 * The smoothed time that one agent takes for a read: the lower of the means of two successive
 * windows. So one stall does not make an agent slow, and one good window makes it quick again.
 * Thread-safe.
 */
final class AgentLatency {
  private static final long WINDOW_NANOS = Duration.ofMillis(200).toNanos();
  private static final int WINDOW_READS = 4;

  private static final class Windows {
    volatile long nanos;
    private long startNanos;
    private long sumNanos;
    private int count;
    private long lastMeanNanos;

    synchronized void add(long sampleNanos, long nowNanos) {
      if (count++ == 0) {
        startNanos = nowNanos;
      }
      sumNanos += sampleNanos;
      if (count >= WINDOW_READS && nowNanos - startNanos >= WINDOW_NANOS) {
        long mean = sumNanos / count;
        nanos = Math.min(lastMeanNanos, mean);
        lastMeanNanos = mean;
        sumNanos = 0;
        count = 0;
      }
    }
  }

  private final Windows[] reads = new Windows[SizeClass.COUNT];

  AgentLatency() {
    Arrays.setAll(reads, _ -> new Windows());
  }

  void noteRead(int bytes, long tookNanos, long nowNanos) {
    reads[SizeClass.of(bytes)].add(tookNanos, nowNanos);
  }

  /** Zero until two windows have passed. */
  long smoothedNanos(int bytes) {
    return reads[SizeClass.of(bytes)].nanos;
  }
}
