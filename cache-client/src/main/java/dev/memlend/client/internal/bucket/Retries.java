package dev.memlend.client.internal.bucket;

import dev.memlend.protocol.Backoff;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;

/**
 * How long a bucket is waited for.
 *
 * @param stall the longest silence of a connection
 * @param total after this no further attempt begins, and a slow reply is given up
 */
public record Retries(int attempts, Backoff pauses, Duration stall, Duration total) {
  public static final Retries DEFAULT =
      new Retries(
          10,
          new Backoff(Duration.ofMillis(50), Duration.ofSeconds(8)),
          Duration.ofSeconds(10),
          Duration.ofMinutes(2));

  /** One attempt. */
  @FunctionalInterface
  interface Attempt<T> {
    T make(long deadlineNanos) throws S3Exception;
  }

  /** For a user who waits to hear whether the settings are right. */
  Retries brief() {
    return new Retries(Math.min(attempts, 4), pauses, stall, stall.multipliedBy(2));
  }

  <T> T run(Attempt<T> attempt) throws S3Exception {
    long deadline = System.nanoTime() + total.toNanos();
    Duration pause = pauses.first();
    for (int made = 1; ; made++, pause = pauses.after(pause)) {
      try {
        return attempt.make(deadline);
      } catch (S3Exception e) {
        if (!e.isTransient || made >= attempts || System.nanoTime() - deadline > 0) {
          throw e;
        }
        try {
          // With jitter, or all who were told to slow down would come back together.
          Thread.sleep(Duration.ofNanos(ThreadLocalRandom.current().nextLong(pause.toNanos() + 1)));
        } catch (InterruptedException _) {
          Thread.currentThread().interrupt();
          throw e;
        }
      }
    }
  }
}
