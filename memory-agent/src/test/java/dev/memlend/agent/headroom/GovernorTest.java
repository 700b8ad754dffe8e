package dev.memlend.agent.headroom;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class GovernorTest {
  private final Governor governor = new Governor();
  private long tenths;

  @Test
  void itFallsAtOnceAndRegrowsInStepsAfterACalmSpell() {
    assertThat(observe(4100, 0, false)).isEqualTo(4096);
    assertThat(observe(1000, 4096, false)).isEqualTo(960);
    assertThat(governor.isReclaiming()).isTrue();
    assertThat(steady(4200, 9)).isEqualTo(960);
    assertThat(steady(4200, 3)).as("three steps of three slabs").isEqualTo(960 + 9 * 64);
    assertThat(governor.isReclaiming()).isFalse();
    assertThat(steady(4200, 30)).isEqualTo(4160);
  }

  @Test
  void aFallThatTakesNothingBackIsNotReclaim() {
    observe(4096, 0, false);
    assertThat(observe(2048, 512, false)).isEqualTo(2048);
    assertThat(governor.isReclaiming()).isFalse();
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
    int starvedLate = 0;
    for (int i = 0; i < 36_000; i++) {
      boolean starved = allowed > 1024 && i % 5 == 0;
      starvedLate += starved && i >= 18_000 ? 1 : 0;
      allowed = observe(4096, allowed, starved);
    }
    assertThat(starvedLate).as("in the second half hour").isBetween(1, 6);
    assertThat(allowed).isBetween(768L, 1152L);
  }

  private long steady(long spareMi, int seconds) {
    for (int i = 0; i < 10 * seconds; i++) {
      observe(spareMi, 0, false);
    }
    return governor.allowedBytes() >> 20;
  }

  private long observe(long spareMi, long lentMi, boolean starved) {
    // System.nanoTime may be negative.
    governor.observe(
        new Governor.Reading((tenths++ - 50) * 100_000_000, spareMi << 20, lentMi << 20, starved));
    return governor.allowedBytes() >> 20;
  }
}
