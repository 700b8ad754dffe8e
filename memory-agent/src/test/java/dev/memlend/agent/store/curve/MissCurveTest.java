package dev.memlend.agent.store.curve;

import static dev.memlend.agent.WireClient.CLAIM;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.memlend.agent.store.SteppedStore;
import dev.memlend.agent.store.curve.MissCurve.Misses;
import dev.memlend.agent.store.curve.MissCurve.Point;
import java.io.IOException;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MissCurveTest {
  private static final long BYTES = 64L << 20;
  private static final int PAGES = 32 * SteppedStore.PAGES_PER_SEGMENT;

  private final Random random = new Random(1);
  private SteppedStore cache;

  @BeforeEach
  void open() throws IOException {
    cache = SteppedStore.granting(CLAIM, BYTES, 1);
  }

  @AfterEach
  void close() {
    cache.close();
  }

  @ParameterizedTest(name = "in a loop: {0}")
  @ValueSource(booleans = {false, true})
  void evenReadsHitInProportionToTheSize(boolean loop) {
    for (int i = 0; i < 50_000; i++) {
      cache.read(CLAIM, loop ? i % (4 * PAGES) : random.nextInt(4 * PAGES));
    }
    for (double grants : new double[] {0.25, 1, 2, 3, 8}) {
      assertThat(Curves.hitRatioAt(curve(), (long) (grants * BYTES)))
          .isCloseTo(Math.min(1, grants / 4), within(0.05));
    }
  }

  @Test
  void itFollowsRecentReads() {
    IntStream.range(0, 12_000).forEach(i -> cache.read(CLAIM, 1000 + i));
    assertThat(Curves.hitRatioAt(curve(), 100 * BYTES)).isLessThan(0.01);
    IntStream.range(0, 45_000).forEach(_ -> cache.read(CLAIM, random.nextInt(PAGES / 8)));
    assertThat(Curves.hitRatioAt(curve(), BYTES / 4)).isGreaterThan(0.98);
    assertThat(curve().misses()).isEqualTo(new Misses(0, 0, 0));
  }

  @Test
  void missesAreCountedByCause() {
    assertThat(cache.store.missCurve(CLAIM)).isEmpty();
    IntStream.range(0, 2 * PAGES).forEach(page -> cache.read(CLAIM, page));
    long held = countHeld();
    assertThat(curve().misses()).isEqualTo(new Misses(2 * PAGES, 2 * PAGES - held, 0));
    cache.store.setLimit(0);
    assertThat(countHeld()).isZero();
    assertThat(curve().misses()).isEqualTo(new Misses(2 * PAGES, 2 * (2 * PAGES - held), held));
    assertThat(curve().reads()).isEqualTo(6 * PAGES);
  }

  @Test
  void sizesBetweenAndBeyondThePointsAreAnswered() {
    var curve =
        new MissCurve(
            List.of(new Point(100, 0.5), new Point(200, 0.75)), 1, 1, new Misses(0, 0, 0));
    assertThat(
            IntStream.of(0, 50, 100, 150, 200, 999)
                .mapToObj(bytes -> Curves.hitRatioAt(curve, bytes)))
        .containsExactly(0.0, 0.25, 0.5, 0.625, 0.75, 0.75);
  }

  private long countHeld() {
    return IntStream.range(0, 2 * PAGES).filter(page -> cache.get(CLAIM, page)).count();
  }

  private MissCurve curve() {
    return cache.store.missCurve(CLAIM).orElseThrow();
  }
}
