package dev.memlend.client.internal.read;

import dev.memlend.protocol.Backoff;
import java.time.Duration;

/**
 * Whether to wait for pages that other clients hold fill leases on. Each wait that brings nothing
 * suspends the waiting for longer, so a peer that never puts costs this client little. Thread-safe.
 */
final class LeaseBackoff {
  private final Backoff backoff;
  private Duration delay = Duration.ZERO;
  private long resumeNanos;
  private long failedNanos;

  /** It takes the back-off two steps at a time. */
  LeaseBackoff(Backoff backoff, long nowNanos) {
    this.backoff = backoff;
    resumeNanos = nowNanos;
    failedNanos = nowNanos;
  }

  synchronized boolean allowsWait(long nowNanos) {
    return nowNanos - resumeNanos >= 0;
  }

  synchronized void waitSucceeded() {
    delay = delay.dividedBy(2);
  }

  /** Waits that were under way together count as one failure. */
  synchronized void waitFailed(long startNanos, long nowNanos) {
    if (startNanos - failedNanos >= 0) {
      failedNanos = nowNanos;
      resumeNanos = nowNanos + delay.toNanos();
      delay = backoff.after(backoff.after(delay));
    }
  }
}
