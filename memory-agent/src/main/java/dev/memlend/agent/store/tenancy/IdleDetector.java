package dev.memlend.agent.store.tenancy;

import dev.memlend.protocol.Backoff;
import java.time.Duration;

/**
 * Tells whether a claim has stopped asking. Each change costs a status write, so a claim that keeps
 * waking is given twice as long each time. Pure: time is an argument.
 */
final class IdleDetector {
  private static final Backoff TIMEOUTS =
      new Backoff(Duration.ofSeconds(30), Duration.ofMinutes(8));

  private Duration timeout = TIMEOUTS.first();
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
        boolean sleptLong = nanos - lastAsked > 2 * TIMEOUTS.longest().toNanos();
        timeout = sleptLong ? TIMEOUTS.first() : TIMEOUTS.after(timeout);
      }
      lastAsked = nanos;
      everAsked = true;
      asked = false;
      idle = false;
    } else if (nanos - lastAsked >= timeout.toNanos()) {
      idle = true;
    }
  }

  boolean isIdle() {
    return idle && !asked;
  }
}
