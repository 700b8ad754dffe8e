package dev.memlend.agent.store;

import static dev.memlend.agent.WireClient.key;
import static dev.memlend.agent.WireClient.value;
import static dev.memlend.agent.WireClient.whole;
import static dev.memlend.agent.store.SteppedStore.PAGES_PER_SEGMENT;
import static dev.memlend.agent.store.tenancy.ClaimGrant.upTo;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.agent.store.eviction.HitDensityPolicy;
import dev.memlend.agent.store.index.Residency;
import dev.memlend.agent.store.memory.MemoryRegion;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.agent.store.tenancy.Usage;
import dev.memlend.linux.Memory;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class PageStoreTest {
  private static final long SEGMENT = PageStore.SEGMENT_BYTES;
  private static final int PAGE = PageKey.PAGE_BYTES;
  private static final int MADV_PAGEOUT = 21;
  private static final ClaimId A = new ClaimId(new UUID(0, 1));
  private static final ClaimId B = new ClaimId(new UUID(0, 2));

  private final SimpleMeterRegistry registry = new SimpleMeterRegistry();
  private SegmentPool pool;
  private PageStore store;

  @BeforeEach
  void open() throws IOException {
    pool = SegmentPool.of(64 * SEGMENT);
    store = new PageStore(pool, HitDensityPolicy::new, registry, 1);
    store.setLimit(64 * SEGMENT);
    store.setGrants(Grants.only(Map.of(A, upTo(32 * SEGMENT), B, upTo(4 * SEGMENT))));
  }

  @AfterEach
  void close() {
    store.close();
  }

  @ParameterizedTest
  @CsvSource({"0,0,99,0123456789", "2,5,3,01567", "2,8,50,0189", "20,30,5,0123456789", "0,10,5,''"})
  void aRangeIsCutOffAtTheEndOfItsValue(int head, int offset, int length, String expected) {
    put(A, 1, "0123456789".getBytes(UTF_8));
    put(A, 2, "the neighbour".getBytes(UTF_8));
    assertThat(get(A, new ValueRange(key(1), head, offset, length)))
        .asString(UTF_8)
        .isEqualTo(expected);
  }

  @Test
  void aClaimAtItsGrantEvictsOnlyItsOwnLeastUsedPages() {
    fill(A, 0, 10);
    for (int page = 0; page < 500; page++) {
      fill(B, page, page + 1);
      settle();
      assertThat(get(B, whole(0))).isNotNull();
    }
    assertThat(store.lentBytes()).isEqualTo(5 * SEGMENT);
    assertThat(held(A, 0, 10)).isEqualTo(10);
    assertThat(held(B, 0, 500)).isBetween(2L * PAGES_PER_SEGMENT, 4L * PAGES_PER_SEGMENT);
  }

  @Test
  void aNewClaimDisplacesAnUnusedOneFromASharedPool() {
    store.setGrants(Grants.SHARED);
    store.setLimit(32 * SEGMENT);
    fillSteadily(A, 0, 31 * PAGES_PER_SEGMENT);
    store.maintain(0);
    store.maintain(TimeUnit.MINUTES.toNanos(1));
    settle();
    fillSteadily(B, 0, 31 * PAGES_PER_SEGMENT);
    store.maintain(0);
    assertThat(held(B, 0, 31 * PAGES_PER_SEGMENT)).isEqualTo(31 * PAGES_PER_SEGMENT);
    assertThat(store.usage()).extracting(Usage::claim).containsExactly(B);
  }

  @Test
  void removingAGrantGivesItsMemoryBackAtOnce() throws IOException {
    fill(A, 0, 300);
    assertThat(smaps(pool.lent, "Rss")).isGreaterThan(300L * PAGE);
    store.setGrants(Grants.NONE);
    assertThat(smaps(pool.lent, "Rss")).isZero();
    assertThat(store.usage()).isEmpty();
    assertThat(put(A, 0, value(0, 1))).isFalse();
  }

  @Test
  void fullAndIdleSegmentsAreTheKernelsToTake() throws IOException {
    fill(A, 0, 10 * PAGES_PER_SEGMENT - 1);
    rounds(10);
    assertThat(pool.lent.memory.address() % SEGMENT).isZero();
    assertThat(smaps(pool.lent, "LazyFree")).isGreaterThan(smaps(pool.lent, "Rss") * 95 / 100);
    fill(A, 1000, 1001);
    assertThat(store.lentBytes()).as("the idle segment is opened again").isEqualTo(10 * SEGMENT);
    assertThat(held(A, 0, 1001)).isEqualTo(10 * PAGES_PER_SEGMENT);
  }

  @Test
  void freeSegmentsAreFaultedInAheadYetStayTheKernelsAndGoWhenPutsStop() throws IOException {
    fill(A, 0, 1);
    settle();
    assertThat(pool.freeCount()).isEqualTo(2);
    assertThat(pool.lent.hasHoles(SEGMENT, (int) SEGMENT)).isFalse();
    assertThat(smaps(pool.lent, "LazyFree")).isGreaterThan(2 * SEGMENT * 9 / 10);
    assertThat(store.lentBytes()).isEqualTo(SEGMENT);
    rounds(40);
    assertThat(smaps(pool.lent, "Rss")).isLessThanOrEqualTo(SEGMENT);
  }

  @Test
  void aFreeSegmentThatTheKernelTookStillTakesPuts() {
    fill(A, 0, 1);
    settle();
    pool.lent.advise(SEGMENT, 2 * SEGMENT, MADV_PAGEOUT);
    fill(A, 1, 100);
    assertThat(held(A, 0, 100)).isEqualTo(100);
  }

  @Test
  void theBackgroundEvictsSoThatPutsIntoAFullPoolDoNot() throws IOException {
    store.setGrants(Grants.SHARED);
    for (int page = 0; page < 100 * PAGES_PER_SEGMENT; page++) {
      long before = lost("evicted");
      fill(A, page, page + 1);
      assertThat(lost("evicted")).isEqualTo(before);
      settle();
    }
    assertThat(store.lentBytes()).isEqualTo(62 * SEGMENT);
    store.setLimit(0);
    assertThat(smaps(pool.lent, "Rss")).isZero();
  }

  @Test
  void whileAllGrantsFitOnlyAFullClaimEvictsAndOnlyItsOwn() {
    store.setLimit(36 * SEGMENT);
    fill(B, 0, 4 * PAGES_PER_SEGMENT);
    fillSteadily(A, 0, 31 * PAGES_PER_SEGMENT);
    assertThat(lost("evicted")).isZero();
    fillSteadily(A, 1000, 3000);
    assertThat(held(B, 0, 4 * PAGES_PER_SEGMENT)).isEqualTo(4 * PAGES_PER_SEGMENT);
  }

  @Test
  void aBurstRunsPastItsGrantInUnusedMemoryAndTheBackgroundTrimsIt() {
    fill(B, 0, 20 * PAGES_PER_SEGMENT);
    assertThat(put(B, 1000, value(0, PAGE))).as("the overshoot is bounded").isFalse();
    assertThat(lost("evicted")).isZero();
    settle();
    assertThat(store.lentBytes()).isEqualTo(4 * SEGMENT);
  }

  @Test
  void aPutThatOutrunsEvictionIsRefusedAndTheNextBurstFindsMoreRoom() {
    store.setGrants(Grants.SHARED);
    fill(A, 0, 64 * PAGES_PER_SEGMENT);
    assertThat(put(A, 5000, value(0, PAGE))).isFalse();
    assertThat(lost("evicted")).isZero();
    settle();
    assertThat(pool.freeCount()).isEqualTo(4);
    fill(A, 5000, 5000 + 4 * PAGES_PER_SEGMENT);
    settle();
    for (int round = 0; round < 120; round++) {
      fillSteadily(A, 6000 + 10 * round, 6010 + 10 * round);
      rounds(1);
    }
    assertThat(pool.freeCount()).isEqualTo(2);
  }

  @ParameterizedTest(name = "{0} segments")
  @ValueSource(ints = {1, 2, 3, 7})
  void aTinyPoolTakesAPutAtTheSecondTry(int segments) {
    store.setLimit(segments * SEGMENT);
    for (int page = 0; page < 400; page++) {
      if (!put(A, page, value(page, PAGE))) {
        settle();
        fill(A, page, page + 1);
      }
    }
    assertThat(held(A, 399, 400)).isOne();
  }

  @Test
  void aSurvivorThatTheKernelDroppedIsNotCopiedForward() {
    fill(A, 0, 3 * PAGES_PER_SEGMENT + 1);
    var into = MemorySegment.ofArray(new byte[PAGE]);
    for (int page = 0; page < 2 * PAGES_PER_SEGMENT; page++) {
      if (page % PAGES_PER_SEGMENT < 25) {
        assertThat(store.take(A, whole(page), into)).isEqualTo(PAGE);
      }
    }
    pool.lent.advise(SEGMENT + 27L * PAGE, MemoryRegion.PAGE_BYTES, Memory.DONT_NEED);
    settle();
    assertThat(lost("dropped")).isEqualTo(SEGMENT);
    assertThat(get(A, whole(PAGES_PER_SEGMENT + 26))).isNull();
    assertThat(held(A, 25, PAGES_PER_SEGMENT)).isEqualTo(6);
  }

  @Test
  void theStoresOwnThreadKeepsSegmentsFree() throws IOException {
    try (var threaded = new PageStore(64 * SEGMENT, registry)) {
      threaded.setLimit(64 * SEGMENT);
      threaded.setGrants(Grants.SHARED);
      var page = MemorySegment.ofArray(value(0, PAGE));
      IntStream.range(0, 64 * PAGES_PER_SEGMENT).forEach(i -> threaded.put(A, key(i), page));
      await().atMost(1, TimeUnit.MINUTES).until(() -> threaded.lentBytes() < 64 * SEGMENT);
    }
  }

  @Test
  void refusedPutsCountAsUse() {
    store.setLimit(0);
    assertThat(put(A, 0, value(0, 100))).isFalse();
    assertThat(store.usage())
        .containsExactlyInAnyOrder(
            new Usage(A, 0, 0, 0, 100, false), new Usage(B, 0, 0, 0, 0, true));
  }

  @Test
  void segmentsThatTheKernelDroppedAreFoundWithNoRead() {
    fill(A, 0, 3 * PAGES_PER_SEGMENT + 1);
    pool.lent.advise(SEGMENT, SEGMENT, MADV_PAGEOUT);
    rounds(2);
    assertThat(store.lentBytes()).isEqualTo(3 * SEGMENT);
    assertThat(lost("dropped")).isEqualTo(SEGMENT);
    assertThat(held(A, 0, 100)).isEqualTo(2 * PAGES_PER_SEGMENT + 1);
  }

  @ParameterizedTest(name = "at byte {0}")
  @ValueSource(ints = {0, 32 * 1024, PAGE})
  void aValueWithOneDroppedPageIsAMiss(int offset) {
    fill(A, 0, PAGES_PER_SEGMENT + 1);
    pool.lent.advise(offset, MemoryRegion.PAGE_BYTES, Memory.DONT_NEED);
    assertThat(get(A, whole(0))).isNull();
    assertThat(lost("dropped")).isEqualTo(SEGMENT);
  }

  @Test
  void zerosAreAValueLikeAnyOther() {
    put(A, 0, new byte[PAGE]);
    rounds(10);
    assertThat(get(A, whole(0))).isEqualTo(new byte[PAGE]);
  }

  @ParameterizedTest(name = "taking first: {0}")
  @ValueSource(booleans = {true, false})
  void aClaimThatIsFourFifthsFullLosesNothingToChurn(boolean takeFirst) {
    int pages = 32 * PAGES_PER_SEGMENT * 4 / 5;
    fill(A, 0, pages);
    var random = new Random(1);
    var into = MemorySegment.ofArray(new byte[PAGE]);
    for (int i = 0; i < 4 * pages; i++) {
      int page = random.nextInt(pages);
      if (takeFirst) {
        assertThat(store.take(A, whole(page), into)).isEqualTo(PAGE);
      }
      fillSteadily(A, page, page + 1);
    }
    assertThat(held(A, 0, pages)).isEqualTo(pages);
    assertThat(lost("evicted")).isZero();
  }

  @ParameterizedTest(name = "{0} bytes")
  @ValueSource(ints = {256, 700, 2000})
  void smallValuesFillTheirSegments(int bytes) {
    store.setGrants(Grants.SHARED);
    int count = 20_000;
    for (int i = 0; i < count; i++) {
      assertThat(put(A, i, new byte[bytes])).isTrue();
    }
    assertThat(store.lentBytes())
        .isLessThanOrEqualTo((long) count * (bytes + PageKey.BYTES) + SEGMENT);
  }

  @Test
  void theIndexOfTinyValuesTakesUnderEightPercentAndIsGivenBack() throws IOException {
    store.setGrants(Grants.SHARED);
    long before = indexBytes();
    for (int i = 0; i < 600_000; i++) {
      put(A, i, new byte[] {1});
    }
    assertThat(store.lentBytes()).isEqualTo(64 * SEGMENT);
    assertThat(indexBytes() - before).isBetween(1L, store.lentBytes() * 8 / 100);
    store.setLimit(0);
    assertThat(indexBytes() - before).isLessThanOrEqualTo(64 * 1024);
  }

  @ParameterizedTest(name = "seed {0}")
  @ValueSource(longs = {1, 2, 3})
  void aReadGivesTheLastPutOrAMiss(long seed) {
    var random = new Random(seed);
    var model = Map.of(A, new HashMap<Integer, byte[]>(), B, new HashMap<Integer, byte[]>());
    var into = new byte[FrameHeader.MAX_VALUE_BYTES];
    long limit = 64 * SEGMENT;
    int hits = 0;
    for (int step = 0; step < 20_000; step++) {
      var claim = random.nextBoolean() ? A : B;
      int page = random.nextInt(400);
      int dice = random.nextInt(1000);
      if (dice < 450) {
        byte[] value = value(step, 1 + random.nextInt(random.nextBoolean() ? 100 : into.length));
        model.get(claim).put(page, put(claim, page, value) ? value : null);
      } else if (dice < 990) {
        boolean take = dice < 600;
        var out = MemorySegment.ofArray(into);
        int length =
            take ? store.take(claim, whole(page), out) : store.get(claim, whole(page), out);
        byte[] expected = take ? model.get(claim).remove(page) : model.get(claim).get(page);
        if (length != PageStore.MISS) {
          assertThat(Arrays.equals(Arrays.copyOf(into, length), expected))
              .as("step %d", step)
              .isTrue();
          hits++;
        }
      } else if (dice < 992) {
        limit = random.nextInt(random.nextBoolean() ? 16 : 64) * SEGMENT;
        store.setLimit(limit);
      } else if (dice < 994) {
        store.setGrants(
            Grants.only(Map.of(A, upTo(random.nextInt(8) * SEGMENT), B, upTo(4 * SEGMENT))));
      } else if (dice < 996) {
        pool.lent.advise(random.nextInt(8) * SEGMENT, SEGMENT, MADV_PAGEOUT);
      } else if (dice >= 998) {
        rounds(random.nextInt(8));
      }
      if (random.nextInt(4) == 0) {
        store.runBackgroundStep();
      }
      assertThat(store.lentBytes()).isLessThanOrEqualTo(limit);
    }
    assertThat(hits).isGreaterThan(1000);
    store.setLimit(0);
    assertThat(store.usage()).extracting(Usage::usedBytes).containsOnly(0L);
  }

  @Test
  void claimsNeverSeeEachOthersBytesWhileSegmentsChangeHands() throws Exception {
    store.setGrants(Grants.SHARED);
    store.setLimit(4 * SEGMENT);
    try (var threads = Executors.newFixedThreadPool(2)) {
      var first = threads.submit(() -> putAndCheck(A));
      var second = threads.submit(() -> putAndCheck(B));
      var random = new Random(1);
      while (!first.isDone() || !second.isDone()) {
        store.setLimit((2 + random.nextInt(4)) * SEGMENT);
        pool.lent.advise(random.nextInt(5) * SEGMENT, SEGMENT, MADV_PAGEOUT);
        store.maintain(0);
        Thread.sleep(1);
      }
      assertThat(first.get() + second.get()).isPositive();
    }
  }

  private int putAndCheck(ClaimId claim) {
    byte[] own = value(claim.uuid().getLeastSignificantBits(), PAGE);
    int hits = 0;
    for (int i = 0; i < 10_000; i++) {
      put(claim, i % 97, own);
      store.runBackgroundStep();
      byte[] found = get(claim, whole(i * 7L % 97));
      if (found != null) {
        assertThat(Arrays.equals(found, own)).isTrue();
        hits++;
      }
    }
    return hits;
  }

  private boolean put(ClaimId claim, long page, byte[] value) {
    return store.put(claim, key(page), MemorySegment.ofArray(value));
  }

  private byte[] get(ClaimId claim, ValueRange range) {
    byte[] into = new byte[FrameHeader.MAX_VALUE_BYTES];
    int length = store.get(claim, range, MemorySegment.ofArray(into));
    return length == PageStore.MISS ? null : Arrays.copyOf(into, length);
  }

  private void fill(ClaimId claim, int from, int to) {
    for (int page = from; page < to; page++) {
      assertThat(put(claim, page, value(page, PAGE))).isTrue();
    }
  }

  /** With the background keeping up. */
  private void fillSteadily(ClaimId claim, int from, int to) {
    for (int page = from; page < to; page++) {
      fill(claim, page, page + 1);
      settle();
    }
  }

  private long held(ClaimId claim, int from, int to) {
    return IntStream.range(from, to)
        .filter(page -> Arrays.equals(get(claim, whole(page)), value(page, PAGE)))
        .count();
  }

  private void settle() {
    while (store.runBackgroundStep()) {
      assertThat(pool.footprint()).isLessThanOrEqualTo(pool.capacity);
    }
  }

  private void rounds(int count) {
    IntStream.range(0, count).forEach(_ -> store.maintain(0));
  }

  private long lost(String cause) {
    return (long) registry.counter("memlend.agent.lost.bytes", "cause", cause).count();
  }

  private long indexBytes() {
    return Residency.of(store.index);
  }

  /** One of the kernel's figures for a mapping, in bytes. */
  private static long smaps(MemoryRegion region, String field) throws IOException {
    String start = Long.toHexString(region.memory.address()) + "-";
    var line =
        Files.readAllLines(Path.of("/proc/self/smaps")).stream()
            .dropWhile(each -> !each.startsWith(start))
            .filter(each -> each.startsWith(field + ":"))
            .findFirst();
    return Long.parseLong(line.orElseThrow().replaceAll("\\D", "")) * 1024;
  }
}
