package dev.memlend.sidecar.fs.lock;

import java.time.Duration;

/**
 * Decides whether a lock that another pod holds is tried again for a caller that does not wait.
 * That pod's server hears of a last close only after it has returned. A wait in vain stops such
 * waits for a while, so locks that are really held cost little. Thread-safe.
 */
final class RemoteReleases {
  static final Duration LONGEST_WAIT = Duration.ofMillis(50);
  static final Duration REST = Duration.ofSeconds(1);

  private volatile long restsUntilNanos;

  RemoteReleases(long nowNanos) {
    restsUntilNanos = nowNanos;
  }

  /** Call it after each refusal of a request that arrived at that time. */
  boolean isWorthWaiting(long arrivalNanos, long nowNanos) {
    if (nowNanos - restsUntilNanos < 0) {
      return false;
    }
    boolean inVain = nowNanos - arrivalNanos >= LONGEST_WAIT.toNanos();
    if (inVain) {
      restsUntilNanos = nowNanos + REST.toNanos();
    }
    return !inVain;
  }
}
