package dev.memlend.client.internal.read;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ReadTimeoutTest {
  private static final long MILLI = 1_000_000;

  private final ReadTimeout recent = new ReadTimeout(Duration.ofMillis(200), 0);

  @ParameterizedTest
  @CsvSource({"1, 200", "30, 200", "100, 130", "165, 65", "200, 30", "900, 30"})
  void twoReadsInTurnShareALimit(long firstWaited, long secondMayWait) {
    recent.note(firstWaited * MILLI, 0);
    assertThat(millisLeftAt(1)).isEqualTo(secondMayWait);
  }

  @Test
  void aSlowReadIsSoonForgotten() {
    recent.note(200 * MILLI, 0);
    assertThat(millisLeftAt(49)).isEqualTo(30);
    assertThat(millisLeftAt(50)).isEqualTo(200);
    recent.note(40 * MILLI, 60 * MILLI);
    assertThat(millisLeftAt(61)).isEqualTo(190);
  }

  @Test
  void ofReadsThatEndTogetherTheSlowestCounts() {
    recent.note(180 * MILLI, 0);
    recent.note(40 * MILLI, MILLI);
    assertThat(millisLeftAt(2)).isEqualTo(50);
  }

  @Test
  void anAgentIsNotBlamedForTimeThatItWasNotGiven() {
    recent.note(200 * MILLI, 0);
    var budget = recent.budgetAt(0, /* maySpin= */ false);
    assertThat(budget.isMostlyLeft()).isFalse();
    assertThat(budget.waitedNanos()).isZero();
  }

  private long millisLeftAt(long millis) {
    return recent.budgetAt(millis * MILLI, /* maySpin= */ false).leftNanos() / MILLI;
  }
}
