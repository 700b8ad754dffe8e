package dev.memlend.agent.store.tenancy;

import java.util.concurrent.TimeUnit;

/**
 * Tells whether a claim has stopped asking. Each change costs a status write, so a claim that keeps
 * waking is given twice as long each time. Pure: time is an argument.
 */
final class IdleDetector {
  private static final long TIMEOUT = TimeUnit.SECONDS.toNanos(30);
  private static final long LONGEST_TIMEOUT = 16 * TIMEOUT;

  private long timeout = TIMEOUT;
  private long lastAsked;
  private boolean everAsked;
  private boolean asked;
  private boolean idle = true;

  void noteRequest() {
    asked = true;
  }

  void observe(long nanos) {
    if (asked) {
      if (idle && everAsked) {
        boolean sleptLong = nanos - lastAsked > 2 * LONGEST_TIMEOUT;
        timeout = sleptLong ? TIMEOUT : Math.min(2 * timeout, LONGEST_TIMEOUT);
      }
      lastAsked = nanos;
      everAsked = true;
      asked = false;
      idle = false;
    } else if (nanos - lastAsked >= timeout) {
      idle = true;
    }
  }

  boolean isIdle() {
    return idle && !asked;
  }
}
