package dev.memlend.agent.store.eviction;

import static dev.memlend.agent.WireClient.CLAIM;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.SteppedStore;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.util.Random;
import java.util.function.IntUnaryOperator;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What a claim of 128 MiB keeps. */
class EvictionTest {
  private static final long BYTES = 128L << 20;
  private static final int PAGES = (int) (BYTES / PageKey.PAGE_BYTES);
  private static final int ELSEWHERE = 1_000_000;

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

  @ParameterizedTest(name = "shuffled: {0}")
  @ValueSource(booleans = {false, true})
  void epochsOverTwiceTheCacheHitNearlyHalf(boolean shuffled) {
    int[] reads = SteppedStore.epochs(2 * PAGES, 8, shuffled);
    hitRatio(2 * PAGES, i -> reads[i]);
    assertThat(hitRatio(14 * PAGES, i -> reads[2 * PAGES + i])).isGreaterThanOrEqualTo(0.45);
  }

  @Test
  void aLoopThatIsReadInSmallBlocksStillKeepsHalf() {
    int firstBlockHits = 0;
    for (int i = 0; i < 10 * PAGES; i++) {
      boolean hit = cache.read(CLAIM, i % (2 * PAGES));
      firstBlockHits += hit && i >= 4 * PAGES ? 1 : 0;
      for (int block = 1; block < 4; block++) {
        assertThat(cache.get(CLAIM, i % (2 * PAGES))).isTrue();
      }
    }
    assertThat(firstBlockHits / (6.0 * PAGES)).isGreaterThanOrEqualTo(0.45);
  }

  @Test
  void aLoopThatTakesItsPagesAndPutsThemBackLaterKeepsHalf() {
    int local = 100;
    int pages = 2 * PAGES + local;
    int hits = 0;
    for (int i = 0; i < 5 * pages; i++) {
      hits += cache.take(CLAIM, i % pages) && i >= 2 * pages ? 1 : 0;
      if (i >= local) {
        cache.put(CLAIM, (i - local) % pages);
      }
    }
    assertThat(hits / (3.0 * pages)).isGreaterThanOrEqualTo(0.43);
  }

  @ParameterizedTest(name = "{0}% of the cache, in order: {1}")
  @CsvSource({"50,false", "80,true"})
  void aScanLeavesTheHotPagesAlone(int percent, boolean inOrder) {
    int hot = PAGES * percent / 100;
    hitRatio((inOrder ? 2 : 8) * hot, i -> inOrder ? i % hot : random.nextInt(hot));
    hitRatio(3 * PAGES, i -> ELSEWHERE + i);
    assertThat(hitRatio(hot, i -> i)).isGreaterThan(0.9);
  }

  @Test
  void jobsThatEachRereadTheirOwnPagesAreNotTakenForScans() {
    int file = PAGES * 3 / 4;
    double secondPass = 0;
    for (int job = 0; job < 4; job++) {
      int start = job * file;
      hitRatio(file, i -> start + i);
      secondPass = hitRatio(file, i -> start + i);
    }
    assertThat(secondPass).isGreaterThan(0.95);
  }

  @ParameterizedTest(name = "after {0} pages")
  @ValueSource(ints = {PAGES * 3 / 4, 2 * PAGES})
  void aNewWorkingSetIsMostlyHeldByItsThirdPassAndWhollyByItsFourth(int oldPages) {
    int fresh = PAGES * 3 / 4;
    hitRatio(12 * PAGES, i -> i % oldPages);
    hitRatio(2 * fresh, i -> ELSEWHERE + i % fresh);
    assertThat(hitRatio(fresh, i -> ELSEWHERE + i)).isGreaterThan(0.8);
    assertThat(hitRatio(fresh, i -> ELSEWHERE + i)).isGreaterThan(0.99);
  }

  @Test
  void pagesThatAreWrittenAndThenReadOnceAreKeptUntilThen() {
    int file = PAGES / 2;
    double last = 0;
    for (int first = 0; first < 10 * file; first += file) {
      int start = first;
      IntStream.range(start, start + file).forEach(page -> cache.put(CLAIM, page));
      last = hitRatio(file, i -> start + i);
    }
    assertThat(last).isGreaterThan(0.95);
  }

  private double hitRatio(int reads, IntUnaryOperator pageOfRead) {
    return IntStream.range(0, reads)
            .filter(i -> cache.read(CLAIM, pageOfRead.applyAsInt(i)))
            .count()
        / (double) reads;
  }
}
