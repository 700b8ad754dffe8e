package dev.memlend.client.internal.transport;

import java.time.Duration;

/**
 * Whether to poll a socket before sleeping on it. A poller yields between tries, since the kernel
 * often queues an agent on this node behind the very thread that woke it. One thread uses it at a
 * time.
 */
final class BusyPolling {
  /**
   * Sleeping and waking cost about 12 µs, which is worth saving only where agents are this near.
   */
  static final long LONGEST_NANOS = 60_000;

  private static final int MAX_SLOW_WAITS = 4;

  /** A yield that took longer went to other work, for a whole time slice. */
  private static final long LOST_SLICE_NANOS = 500_000;

  /** So a busy node takes a hundredth of a reader's time in this way. */
  private static final int PAUSE_PER_LOSS = 100;

  private static final long LONGEST_PAUSE_NANOS = Duration.ofSeconds(1).toNanos();

  /** What the pollers of one process have learnt of its cores. Thread-safe. */
  static final class Cores {
    private volatile long busyUntilNanos;

    Cores(long nowNanos) {
      busyUntilNanos = nowNanos;
    }
  }

  private final Cores cores;
  private int slowWaits;

  BusyPolling(Cores cores) {
    this.cores = cores;
  }

  boolean isWorthwhile(long nowNanos) {
    return slowWaits < MAX_SLOW_WAITS && nowNanos - cores.busyUntilNanos >= 0;
  }

  void noteYield(long startNanos, long endNanos) {
    long lost = endNanos - startNanos;
    if (lost > LOST_SLICE_NANOS) {
      cores.busyUntilNanos = endNanos + Math.min(lost * PAUSE_PER_LOSS, LONGEST_PAUSE_NANOS);
    }
  }

  /** Call it for every wait, polled or not. */
  void noteWait(long nanos) {
    slowWaits = nanos < LONGEST_NANOS ? 0 : Math.min(slowWaits + 1, MAX_SLOW_WAITS);
  }
}
