package dev.memlend.client.internal.latency;

import java.time.Duration;
import java.util.Arrays;

/** The smoothed time that one volume takes for a read. Thread-safe. */
public final class VolumeLatency {
  /** A volume's latency follows its load, so an older figure says little. */
  private static final long READS_CURRENT_NANOS = Duration.ofSeconds(5).toNanos();

  private static final long ROUND_TRIP_CURRENT_NANOS = Duration.ofMinutes(1).toNanos();

  /** A volume that has shown nothing but its page cache is taken to be so many times slower. */
  private static final int UNSEEN_FACTOR = 64;

  private static final class Average {
    volatile long nanos;
    volatile long updatedNanos;

    synchronized void add(long sampleNanos, long nowNanos, long currentForNanos) {
      boolean isCurrent = within(currentForNanos, nowNanos) > 0;
      nanos = isCurrent ? nanos + (sampleNanos - nanos) / 8 : sampleNanos;
      updatedNanos = nowNanos;
    }

    long within(long ageNanos, long nowNanos) {
      return nowNanos - updatedNanos < ageNanos ? nanos : 0;
    }
  }

  private final Average[] reads = new Average[SizeClass.COUNT];
  private final Average roundTrip = new Average();
  private volatile long leastNanos;

  public VolumeLatency() {
    Arrays.setAll(reads, _ -> new Average());
  }

  /**
   * Returns the time that the read stands for. One that is too quick for any device was a hit in
   * the node's page cache, which says nothing about the next: it stands for a usual read.
   */
  public long noteRead(int bytes, long tookNanos, long nowNanos) {
    var average = reads[SizeClass.of(bytes)];
    long copyNanos = 10_000L + bytes / 4;
    if (tookNanos < copyNanos) {
      return average.nanos > 0 ? average.nanos : UNSEEN_FACTOR * copyNanos;
    }
    average.add(tookNanos, nowNanos, READS_CURRENT_NANOS);
    return tookNanos;
  }

  /** Takes the time of a stat that asked the server. No read can be quicker. */
  public void noteRoundTrip(long tookNanos, long nowNanos) {
    roundTrip.add(tookNanos, nowNanos, ROUND_TRIP_CURRENT_NANOS);
  }

  /** No read is hoped to be quicker than this, whatever has been seen. */
  public void neverBelow(Duration least) {
    leastNanos = least.toNanos();
  }

  /** Zero if no read of that size has been seen. */
  public long smoothedNanos(int bytes) {
    return reads[SizeClass.of(bytes)].nanos;
  }

  /** The least that a read can be hoped to take now. Zero if nothing is known. */
  long bestCaseNanos(int bytes, long nowNanos) {
    long recent = reads[SizeClass.of(bytes)].within(READS_CURRENT_NANOS, nowNanos);
    return Math.max(
        leastNanos, recent > 0 ? recent : roundTrip.within(ROUND_TRIP_CURRENT_NANOS, nowNanos));
  }
}
