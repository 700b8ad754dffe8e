package dev.memlend.client.internal.read;

import dev.memlend.protocol.Backoff;
import java.time.Duration;

/**
 * Whether to wait for pages that other clients hold fill leases on. Each wait that brings nothing
 * suspends the waiting for longer, so a peer that never puts costs this client little. Thread-safe.
 */
final class LeaseBackoff {
  /** Taken two steps at a time, it gives 25 ms, 100 ms, 400 ms and so on. */
  private static final Backoff BACKOFF =
      new Backoff(Duration.ofNanos(12_500_000), Duration.ofSeconds(10));

  private Duration delay = Duration.ZERO;
  private long resumeNanos;

  LeaseBackoff(long nowNanos) {
    resumeNanos = nowNanos;
  }

  synchronized boolean allowsWait(long nowNanos) {
    return nowNanos - resumeNanos >= 0;
  }

  /** Whether peers have been putting what they leased, so that a long wait is likely to pay. */
  synchronized boolean allowsLongWait() {
    return delay.compareTo(BACKOFF.first()) <= 0;
  }

  synchronized void waitSucceeded() {
    delay = delay.dividedBy(2);
  }

  synchronized void waitFailed(long nowNanos) {
    resumeNanos = nowNanos + delay.toNanos();
    delay = BACKOFF.after(BACKOFF.after(delay));
  }
}
