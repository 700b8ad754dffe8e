package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.time.Duration;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class BackoffTest {
  @Test
  void delaysDoubleUpToTheLongest() {
    var backoff = new Backoff(Duration.ofSeconds(1), Duration.ofSeconds(5));
    assertThat(Stream.iterate(Duration.ZERO, backoff::after).limit(6).map(Duration::toSeconds))
        .containsExactly(0L, 1L, 2L, 4L, 5L, 5L);
  }

  @Test
  void aFirstDelayThatCouldNeverGrowIsRefused() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> new Backoff(Duration.ZERO, Duration.ofSeconds(5)));
  }
}
