package dev.memlend.agent.store.eviction;

import static dev.memlend.agent.WireClient.CLAIM;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.SteppedStore;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import java.io.IOException;
import java.util.Map;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The store keeps whatever another policy tells it to. */
class EvictionPolicyTest {
  private static final long BYTES = 64L << 20;
  private static final int PAGES = 32 * SteppedStore.PAGES_PER_SEGMENT;

  @ParameterizedTest(name = "keeping the newest: {0}")
  @ValueSource(booleans = {true, false})
  void aScanLeavesThePagesThatThePolicyPrefers(boolean keepsNewest) throws IOException {
    var grants = Grants.only(Map.of(CLAIM, ClaimGrant.upTo(BYTES)));
    try (var cache = new SteppedStore(2 * BYTES, grants, 1, _ -> new ByRecency(keepsNewest))) {
      IntStream.range(0, 3 * PAGES).forEach(page -> cache.read(CLAIM, page));
      long oldest = held(cache, 0);
      long newest = held(cache, 3 * PAGES - PAGES / 2);
      assertThat(keepsNewest ? newest : oldest).isGreaterThan(PAGES * 45L / 100);
      assertThat(keepsNewest ? oldest : newest).isLessThan(PAGES / 10);
    }
  }

  private static long held(SteppedStore cache, int first) {
    return IntStream.range(first, first + PAGES / 2).filter(page -> cache.get(CLAIM, page)).count();
  }

  /** LRU, or else MRU. The access word is the time of the last use. */
  private static final class ByRecency implements EvictionPolicy {
    private final boolean keepsNewest;
    private int now;

    ByRecency(boolean keepsNewest) {
      this.keepsNewest = keepsNewest;
    }

    @Override
    public int onHit(int hash, int access, int valueBytes, ReadMode mode) {
      return ++now << 2;
    }

    @Override
    public int onMiss(int hash, int ghost, ReadMode mode) {
      return ++now << 2;
    }

    @Override
    public int onPut(int hash, int ghost, int valueBytes) {
      return ++now << 2;
    }

    @Override
    public IntToDoubleFunction scores() {
      return access -> 1.0 / (1 + (keepsNewest ? now - (access >>> 2) : access >>> 2));
    }
  }
}
