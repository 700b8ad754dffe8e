package dev.memlend.client;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.CircuitBreaker.Health;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CircuitBreakerTest {
  private static final long MILLI = 1_000_000;

  private final CircuitBreaker breaker = new CircuitBreaker();

  @Test
  void probesAtOnceAndThenBacksOff() {
    breaker.probePassed(0);
    assertThat(breaker.trip(0)).isZero();
    assertThat(breaker.health()).isEqualTo(Health.SUSPECT);
    assertThat(Stream.generate(() -> breaker.probeFailed() / MILLI).limit(9))
        .containsExactly(50L, 100L, 200L, 400L, 800L, 1600L, 3200L, 5000L, 5000L);
    assertThat(breaker.health()).isEqualTo(Health.DOWN);
  }

  @Test
  void flappingAgentGoesDownAndALongRunOfHealthClearsItsRecord() {
    for (int i = 0; i < 7; i++) {
      breaker.probePassed(0);
      breaker.trip(MILLI);
    }
    assertThat(breaker.health()).isEqualTo(Health.DOWN);
    breaker.probePassed(0);
    assertThat(breaker.trip(6000 * MILLI)).isZero();
  }
}
