package dev.memlend.client.internal.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class LeaseBackoffTest {
  @Test
  void manyThreadsThatWaitedInVainTogetherSuspendNothing() {
    var backoff = new LeaseBackoff(LeaseWaiter.AFTER_WAITS, 0);
    IntStream.range(0, 64).forEach(thread -> backoff.waitFailed(thread, 1000 + thread));
    assertThat(backoff.allowsWait(1064)).isTrue();
  }

  @Test
  void waitsLessAfterEachFailedWaitAndRecovers() {
    var backoff = new LeaseBackoff(LeaseWaiter.AFTER_WAITS, 0);
    long second = Duration.ofSeconds(1).toNanos();
    backoff.waitFailed(0, 0);
    assertThat(backoff.allowsWait(0)).isTrue();

    IntStream.range(0, 9).forEach(_ -> backoff.waitFailed(0, 0));
    assertThat(backoff.allowsWait(9 * second)).isFalse();
    assertThat(backoff.allowsWait(10 * second)).isTrue();

    IntStream.range(0, 9).forEach(_ -> backoff.waitSucceeded());
    backoff.waitFailed(10 * second, 10 * second);
    assertThat(backoff.allowsWait(11 * second)).isTrue();
  }
}
