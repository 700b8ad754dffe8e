package dev.memlend.client;

import java.time.Duration;

/**
 * Whether to wait for pages that other clients are reading from the volume. Each wait in vain stops
 * the waiting for longer, so a peer that never puts costs this client little. Thread-safe.
 */
final class LeaseBackoff {
  private static final long FIRST_BREAK_NANOS = Duration.ofMillis(25).toNanos();
  private static final long LONGEST_BREAK_NANOS = Duration.ofSeconds(10).toNanos();

  private long breakNanos;
  private long resumeNanos;

  LeaseBackoff(long nowNanos) {
    resumeNanos = nowNanos;
  }

  synchronized boolean waits(long nowNanos) {
    return nowNanos - resumeNanos >= 0;
  }

  synchronized void paidOff() {
    breakNanos /= 2;
  }

  synchronized void waitedInVain(long nowNanos) {
    resumeNanos = nowNanos + breakNanos;
    breakNanos = Math.clamp(4 * breakNanos, FIRST_BREAK_NANOS, LONGEST_BREAK_NANOS);
  }
}
