package dev.memlend.bench;

import static dev.memlend.agent.WireClient.key;
import static dev.memlend.agent.WireClient.whole;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.WireClient;
import dev.memlend.agent.store.Allowance;
import dev.memlend.agent.store.Grants;
import dev.memlend.agent.store.PageStore;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Two workloads take turns to read one agent's store, and put what they miss. Each reads runs of
 * pages from random places: one in a set that fits the pool, the other in one 16 times the pool.
 */
class SharingBench {
  private static final long POOL_BYTES = 512L << 20;
  private static final int POOL_PAGES = (int) (POOL_BYTES / PageKey.PAGE_BYTES);
  private static final int HOT_PAGES = POOL_PAGES * 7 / 10;
  private static final int COLD_PAGES = 16 * POOL_PAGES;
  private static final int READS = 6 * POOL_PAGES;
  private static final ClaimId HOT = new ClaimId(new UUID(0, 1));
  private static final ClaimId COLD = new ClaimId(new UUID(0, 2));

  private final MemorySegment page = MemorySegment.ofArray(WireClient.value(0, PageKey.PAGE_BYTES));

  @ParameterizedTest
  @ValueSource(ints = {1, 64})
  void highLocalityBesideLow(int runPages) throws IOException {
    // One claim's segments go in order of use, so one claim for both workloads is a global LRU.
    double lru = run("one global LRU", runPages, Map.of(HOT, Allowance.upTo(POOL_BYTES)), 0);
    run("priorities 8 and 1", runPages, Map.of(HOT, at(8), COLD, at(1)), lru);
    run("equal priorities", runPages, Map.of(HOT, at(4), COLD, at(4)), lru);
  }

  /** With the default floor: an even part of half the pool. */
  private static Allowance at(int priority) {
    return new Allowance(POOL_BYTES, POOL_BYTES / 4, priority);
  }

  /** Returns the overall hit ratio, after as many reads again to settle. */
  private double run(String name, int runPages, Map<ClaimId, Allowance> grants, double lru)
      throws IOException {
    var cold = grants.containsKey(COLD) ? COLD : HOT;
    var random = new Random(1);
    double hotHits = 0;
    double coldHits = 0;
    try (var store = new PageStore(POOL_BYTES, new SimpleMeterRegistry())) {
      store.setLimit(POOL_BYTES);
      store.setGrants(Grants.only(grants));
      for (int done = -READS; done < READS; done += runPages) {
        int hot = read(store, HOT, random.nextInt(HOT_PAGES - runPages), runPages);
        int other = read(store, cold, HOT_PAGES + random.nextInt(COLD_PAGES), runPages);
        if (done >= 0) {
          hotHits += hot;
          coldHits += other;
        }
      }
    }
    double overall = (hotHits + coldHits) / (2 * READS);
    System.out.printf(
        Locale.ROOT,
        "runs of %d pages, %s: hits %.1f%% and %.1f%%, overall %.1f%%, %.2f times LRU's%n",
        runPages,
        name,
        100 * hotHits / READS,
        100 * coldHits / READS,
        100 * overall,
        lru == 0 ? 1 : overall / lru);
    return overall;
  }

  private int read(PageStore store, ClaimId claim, int first, int pages) {
    int hits = 0;
    for (int index = first; index < first + pages; index++) {
      if (store.get(claim, whole(index), page) == PageStore.MISS) {
        assertThat(store.put(claim, key(index), page)).isTrue();
      } else {
        hits++;
      }
    }
    return hits;
  }
}
