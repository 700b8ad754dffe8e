package dev.memlend.client.internal.prefetch;

import static dev.memlend.client.internal.prefetch.PrefetchPlan.EXTENT_BYTES;
import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Prefetches take no time here, which is the worst case for waste. Sizes are in extents. */
class PrefetchPlanTest {
  private static final int FILE = 1024;

  private PrefetchPlan plan = new PrefetchPlan((long) FILE * EXTENT_BYTES, Eagerness.FRUGAL);
  private final BitSet cached = new BitSet();
  private boolean weights;
  private boolean fits = true;
  private boolean agentsKeepPages = true;
  private int asked;
  private int missed;
  private int prefetched;
  private int checked;

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3})
  void weightsInAnyOrderAreSoonFetchedWhole(int seed) {
    weights = true;
    shuffledRuns(8, seed).forEach(start -> read(start, 8));
    assertThat(missed).isLessThanOrEqualTo(FILE / 5);
    assertThat(missed + prefetched).isEqualTo(FILE);
  }

  @Test
  void anyOtherFileIsFetchedWholeOnceHalfHasBeenReadInScatteredOrder() {
    shuffledRuns(4, 1).forEach(start -> read(start, 4));
    assertThat(missed).isBetween(FILE * 4 / 10, FILE / 2);
    assertThat(missed + prefetched).isEqualTo(FILE);
  }

  @Test
  void inABucketThePlanStartsAtOnceAndWastesAtMostTwiceWhatWasRead() {
    plan = new PrefetchPlan((long) FILE * EXTENT_BYTES, Eagerness.EAGER);
    read(0, 10);
    assertThat(missed).isEqualTo(2);
    assertThat(missed + prefetched - 10).isBetween(10, 20);
  }

  @Test
  void aSequentialReaderSoonStopsMissing() {
    read(0, FILE);
    assertThat(missed).isLessThan(12);
  }

  @ParameterizedTest
  @CsvSource({"1, 16", "2, 3", "4, 40", "9, 64", "20, 32", "100, 256", "300, 1024"})
  void aReaderOfSomeColumnsWastesAtMostAnEighth(int chunk, int rowGroup) {
    read(FILE - 1, 1);
    for (int start = 0; start + chunk < FILE; start += rowGroup) {
      read(start, chunk);
    }
    assertThat(missed + prefetched).isLessThanOrEqualTo(asked * 9 / 8);
  }

  @Test
  void theHeaderOfWeightsStartsNothing() {
    weights = true;
    read(0, 3);
    assertThat(checked).isZero();
  }

  @Test
  void aReaderOfAFewTensorsWastesABoundedMultiple() {
    weights = true;
    read(500, 40);
    assertThat(prefetched).isBetween(40, 4 * 40);
  }

  @Test
  void weightsThatDoNotFitAreNotFetchedWhole() {
    weights = true;
    fits = false;
    shuffledRuns(16, 1).stream().limit(20).forEach(start -> read(start, 16));
    assertThat(missed + prefetched).isLessThanOrEqualTo(asked * 9 / 8);
  }

  @Test
  void wholeFileFetchingEndsWhenPagesAreLostBeforeTheyAreRead() {
    weights = true;
    agentsKeepPages = false;
    shuffledRuns(8, 1).forEach(start -> read(start, 8));
    assertThat(plan.wantsWholeFile()).isFalse();
    assertThat(prefetched).isLessThan(FILE / 3);
  }

  @Test
  void aWarmFileIsLeftAloneAndOneMissCostsFewChecks() {
    weights = true;
    cached.set(0, FILE);
    cached.clear(600);
    read(0, 600);
    assertThat(checked).isZero();
    read(600, FILE - 600);
    assertThat(checked).isBetween(1, 64);
  }

  @Test
  void aSecondPassOverAFileThatWasEvictedIsPrefetchedToo() {
    read(0, FILE);
    cached.clear();
    missed = 0;
    read(0, FILE);
    assertThat(missed).isLessThan(32);
  }

  private static List<Integer> shuffledRuns(int length, int seed) {
    var starts =
        new ArrayList<>(IntStream.range(0, FILE / length).map(i -> i * length).boxed().toList());
    Collections.shuffle(starts, new Random(seed));
    return starts;
  }

  private void read(int first, int count) {
    for (int extent = first; extent < first + count; extent++) {
      long offset = (long) extent * EXTENT_BYTES;
      asked++;
      plan.noteRead(offset, EXTENT_BYTES);
      if (weights && plan.dependsOnFormat()) {
        plan.noteWeights();
      }
      if (!cached.get(extent)) {
        missed++;
        cached.set(extent);
        plan.noteMiss();
        plan.noteFill(offset, EXTENT_BYTES, /* byPrefetch= */ false);
      }
      for (long page = offset / PAGE_BYTES; page < (offset + EXTENT_BYTES) / PAGE_BYTES; page++) {
        if (plan.isUnread(page)) {
          plan.noteConsumed(page);
        }
      }
      prefetchAll();
    }
  }

  private void prefetchAll() {
    for (int extent; (extent = plan.next(fits)) != PrefetchPlan.NONE; ) {
      plan.take(extent);
      checked++;
      plan.noteChecked(cached.get(extent));
      if (!cached.get(extent)) {
        prefetched++;
        plan.noteFill((long) extent * EXTENT_BYTES, EXTENT_BYTES, /* byPrefetch= */ true);
        cached.set(extent, agentsKeepPages);
      }
    }
  }
}
