package dev.memlend.agent.store.tenancy;

import static dev.memlend.agent.store.SteppedStore.PAGES_PER_SEGMENT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.SteppedStore;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.util.IntSummaryStatistics;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Two claims whose grants add up to more than the pool. Sizes are in segments. */
class SharingTest {
  private static final long SEGMENT = PageStore.SEGMENT_BYTES;
  private static final int POOL = 100;
  private static final int POOL_PAGES = POOL * PAGES_PER_SEGMENT;
  private static final ClaimId A = new ClaimId(new UUID(0, 1));
  private static final ClaimId B = new ClaimId(new UUID(0, 2));

  private SteppedStore cache;
  private PageStore store;

  @BeforeEach
  void open() throws IOException {
    cache = new SteppedStore(POOL * SEGMENT, Grants.NONE, 1);
    store = cache.store;
  }

  @AfterEach
  void close() {
    store.close();
  }

  @ParameterizedTest(name = "priorities {0} and {1}, seed {2}")
  @CsvSource({"8,1,1, 64,78, 19,33", "1,8,2, 19,33, 64,78", "4,4,3, 42,55, 42,55"})
  void likeWorkloadsSettleAtSteadySharesThatFollowPriority(
      int first, int second, long seed, int leastA, int mostA, int leastB, int mostB) {
    grant(grant(0, first), grant(0, second));
    var random = new Random(seed);
    var sharesOfA = new IntSummaryStatistics();
    var sharesOfB = new IntSummaryStatistics();
    for (int step = 0; step < 15 * POOL_PAGES; step++) {
      cache.read(A, random.nextInt(POOL_PAGES));
      cache.read(B, random.nextInt(POOL_PAGES));
      if (step > 7 * POOL_PAGES) {
        sharesOfA.accept(held(A));
        sharesOfB.accept(held(B));
      }
    }
    assertThat(sharesOfA.getMin()).isGreaterThanOrEqualTo(leastA);
    assertThat(sharesOfA.getMax()).isLessThanOrEqualTo(mostA);
    assertThat(sharesOfB.getMin()).isGreaterThanOrEqualTo(leastB);
    assertThat(sharesOfB.getMax()).isLessThanOrEqualTo(mostB);
  }

  @ParameterizedTest(name = "standalone: {0}")
  @ValueSource(booleans = {false, true})
  void aScanCannotPushANeighbourUnderItsFloor(boolean standalone) {
    if (standalone) {
      store.setGrants(Grants.SHARED);
    } else {
      grant(grant(25, 1), grant(0, 8));
    }
    scan(A, 60);
    scan(B, 5 * POOL);
    assertThat(held(A)).isGreaterThanOrEqualTo(25);
    // A claim takes more from others when it reads again pages that were evicted.
    for (int pass = 0; pass < 3; pass++) {
      scan(B, 2 * POOL);
    }
    assertThat(held(A)).isEqualTo(25);
    assertThat(held(B)).isGreaterThan(70);
  }

  @Test
  void aScanLeavesANeighbourOfLikePriorityMostOfItsData() {
    grant(grant(0, 4), grant(0, 4));
    var random = new Random(1);
    for (int step = 0; step < 8 * POOL_PAGES; step++) {
      cache.read(A, random.nextInt(POOL_PAGES * 7 / 10));
      cache.read(B, step);
    }
    assertThat(held(A)).isGreaterThanOrEqualTo(58);
  }

  @Test
  void anIdleClaimsFloorIsLentOutAndComesBackWhenItWakes() {
    grant(grant(40, 1), grant(0, 8));
    scan(A, 40);
    store.maintain(0);
    store.maintain(TimeUnit.MINUTES.toNanos(1));
    scan(B, POOL);
    assertThat(held(A)).isZero();
    scan(A, 40);
    assertThat(held(A)).isEqualTo(40);
  }

  @Test
  void aLenderTakesFromLowPriorityFirstAndFromFloorsLast() {
    grant(grant(10, 8), grant(30, 1));
    scan(A, 45);
    scan(B, 45);
    store.setLimit(78 * SEGMENT);
    assertThat(held(A)).isGreaterThanOrEqualTo(43);
    store.setLimit(40 * SEGMENT);
    assertThat(new int[] {held(A), held(B)}).containsExactly(10, 30);
    store.setLimit(20 * SEGMENT);
    assertThat(new int[] {held(A), held(B)}).containsExactly(5, 15);
  }

  private void grant(ClaimGrant first, ClaimGrant second) {
    store.setGrants(Grants.only(Map.of(A, first, B, second)));
  }

  private static ClaimGrant grant(int floor, int priority) {
    return new ClaimGrant(POOL * SEGMENT, floor * SEGMENT, priority);
  }

  private void scan(ClaimId claim, int segments) {
    for (int index = 0; index < segments * PAGES_PER_SEGMENT; index++) {
      cache.read(claim, index);
    }
  }

  private int held(ClaimId claim) {
    var usage = store.usage().stream().filter(each -> each.claim().equals(claim)).findFirst();
    return (int)
        Math.ceilDiv(usage.orElseThrow().usedBytes(), PAGES_PER_SEGMENT * PageKey.PAGE_BYTES);
  }
}
