package dev.memlend.e2e;

import java.time.Duration;
import java.time.Instant;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;

/** Waits that are long enough for a busy machine, and end as soon as their condition holds. */
public final class Waits {
  /** A file changed more recently than this is not cached; a second is added for coarse clocks. */
  private static final Duration SETTLING = Duration.ofSeconds(3);

  private Waits() {}

  public static ConditionFactory eventually(String what) {
    return Awaitility.await(what)
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(400))
        .atMost(Duration.ofMinutes(2));
  }

  /** Waits until files written before this call are old enough to be cached. */
  public static void letFilesSettle() {
    Instant settled = Instant.now().plus(SETTLING);
    eventually("files to settle").until(() -> Instant.now().isAfter(settled));
  }
}
