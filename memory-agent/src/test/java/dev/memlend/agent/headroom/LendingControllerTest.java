package dev.memlend.agent.headroom;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LendingControllerTest {
  private final LendingController controller = new LendingController();
  private long tenths;

  @Test
  void itFallsAtOnceAndRegrowsInStepsAfterACooldown() {
    assertThat(observe(4100, 0, false)).isEqualTo(4096);
    assertThat(observe(1000, 4096, false)).isEqualTo(960);
    assertThat(controller.isReclaiming()).isTrue();
    assertThat(steady(4200, 9)).isEqualTo(960);
    assertThat(steady(4200, 3)).as("three steps of three slabs").isEqualTo(960 + 9 * 64);
    assertThat(controller.isReclaiming()).isFalse();
    assertThat(steady(4200, 30)).isEqualTo(4160);
  }

  @Test
  void aFallThatTakesNothingBackIsNotReclaim() {
    observe(4096, 0, false);
    assertThat(observe(2048, 512, false)).isEqualTo(2048);
    assertThat(controller.isReclaiming()).isFalse();
  }

  @ParameterizedTest(name = "seed {0}")
  @ValueSource(longs = {1, 2, 3})
  void noiseAroundASlabsEdgeMovesItOnceAtMost(long seed) {
    var random = new Random(seed);
    long allowed = observe(2048, 0, false);
    int moves = 0;
    for (int i = 0; i < 36_000; i++) {
      long spare = 2048L + random.nextInt(-30, 30);
      long next = observe(spare, allowed, false);
      assertThat(next).isLessThanOrEqualTo(spare);
      moves += next == allowed ? 0 : 1;
      allowed = next;
    }
    assertThat(moves).isEqualTo(1);
  }

  @Test
  void aNeighbourThatNeedsItsCacheIsDisturbedEverMoreRarely() {
    long allowed = observe(4096, 0, false);
    int pressuredLate = 0;
    for (int i = 0; i < 36_000; i++) {
      boolean underPressure = allowed > 1024 && i % 5 == 0;
      pressuredLate += underPressure && i >= 18_000 ? 1 : 0;
      allowed = observe(4096, allowed, underPressure);
    }
    assertThat(pressuredLate).as("in the second half hour").isBetween(1, 6);
    assertThat(allowed).isBetween(768L, 1152L);
  }

  private long steady(long spareMi, int seconds) {
    for (int i = 0; i < 10 * seconds; i++) {
      observe(spareMi, 0, false);
    }
    return controller.allowedBytes() >> 20;
  }

  private long observe(long spareMi, long lentMi, boolean underPressure) {
    // System.nanoTime may be negative.
    controller.observe(
        new LendingController.Reading(
            (tenths++ - 50) * 100_000_000, spareMi << 20, lentMi << 20, underPressure));
    return controller.allowedBytes() >> 20;
  }
}
