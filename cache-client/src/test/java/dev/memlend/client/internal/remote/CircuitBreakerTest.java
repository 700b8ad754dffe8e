package dev.memlend.client.internal.remote;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.remote.CircuitBreaker.Health;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CircuitBreakerTest {
  private static final long MILLI = 1_000_000;

  private final CircuitBreaker breaker = new CircuitBreaker(Timeouts.DEFAULT.probes(), 0);

  @Test
  void probesAtOnceAndThenBacksOff() {
    breaker.probePassed(0);
    assertThat(breaker.trip(0, 0)).isTrue();
    assertThat(breaker.nanosUntilProbe(0)).isZero();
    assertThat(breaker.health()).isEqualTo(Health.SUSPECT);
    assertThat(Stream.generate(this::millisAfterFailedProbe).limit(9))
        .containsExactly(50L, 100L, 200L, 400L, 800L, 1600L, 3200L, 5000L, 5000L);
    assertThat(breaker.health()).isEqualTo(Health.DOWN);
  }

  @Test
  void flappingAgentGoesDownAndALongRunOfHealthClearsItsRecord() {
    long now = 0;
    for (int i = 0; i < 7; i++) {
      assertThat(breaker.health()).isNotEqualTo(Health.DOWN);
      breaker.probePassed(now);
      breaker.trip(now, now);
      now += breaker.nanosUntilProbe(now);
    }
    assertThat(breaker.health()).isEqualTo(Health.DOWN);
    breaker.probePassed(now);
    now += 6000 * MILLI;
    breaker.trip(now, now);
    assertThat(breaker.nanosUntilProbe(now)).isZero();
  }

  @Test
  void callsThatWereUnderWayTogetherCountAsOneFailure() {
    breaker.probePassed(0);
    assertThat(breaker.trip(1, 2)).isTrue();
    assertThat(breaker.trip(1, 3)).isFalse();
    breaker.probePassed(4);
    assertThat(breaker.trip(1, 5)).isFalse();
    assertThat(breaker.health()).isEqualTo(Health.UP);
  }

  @Test
  void lateDialNeitherCutsADelayShortNorRevivesAClosedLink() {
    breaker.probeFailed(0);
    breaker.probePassed(49 * MILLI);
    assertThat(breaker.health()).isEqualTo(Health.DOWN);
    breaker.close();
    breaker.probePassed(50 * MILLI);
    assertThat(breaker.health()).isEqualTo(Health.DOWN);
  }

  private long millisAfterFailedProbe() {
    breaker.probeFailed(0);
    return breaker.nanosUntilProbe(0) / MILLI;
  }
}
