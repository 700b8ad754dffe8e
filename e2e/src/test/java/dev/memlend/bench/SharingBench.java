package dev.memlend.bench;

import dev.memlend.agent.store.PageStore;
import dev.memlend.agent.store.SteppedStore;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.util.BitSet;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.UUID;
import java.util.stream.IntStream;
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

  @ParameterizedTest
  @ValueSource(ints = {1, 64})
  void highLocalityBesideLow(int runPages) throws IOException {
    int[] reads = reads(runPages);
    int room = (int) (POOL_BYTES / PageStore.SEGMENT_BYTES) * SteppedStore.PAGES_PER_SEGMENT;
    var lru = ReferenceCaches.lru(reads, room);
    String runs = "runs of " + runPages + " pages, ";
    print(runs + "one global LRU", reads, lru, lru);
    print(runs + "priorities 8 and 1", reads, replay(reads, 8, 1), lru);
    print(runs + "equal priorities", reads, replay(reads, 4, 4), lru);
  }

  /** The first half is for settling. */
  private static int[] reads(int runPages) {
    var random = new Random(1);
    var reads = IntStream.builder();
    for (int done = -READS; done < READS; done += runPages) {
      int hot = random.nextInt(HOT_PAGES - runPages);
      int cold = HOT_PAGES + random.nextInt(COLD_PAGES);
      IntStream.range(hot, hot + runPages).forEach(reads);
      IntStream.range(cold, cold + runPages).forEach(reads);
    }
    return reads.build().toArray();
  }

  private static BitSet replay(int[] reads, int hotPriority, int coldPriority) throws IOException {
    var grants = Grants.only(Map.of(HOT, at(hotPriority), COLD, at(coldPriority)));
    var hits = new BitSet();
    try (var cache = new SteppedStore(POOL_BYTES, grants, 1)) {
      for (int i = 0; i < reads.length; i++) {
        hits.set(i, cache.read(reads[i] < HOT_PAGES ? HOT : COLD, reads[i]));
      }
    }
    return hits;
  }

  /** With the default floor: an even part of half the pool. */
  private static ClaimGrant at(int priority) {
    return new ClaimGrant(POOL_BYTES, POOL_BYTES / 4, priority);
  }

  private static void print(String name, int[] reads, BitSet hits, BitSet lru) {
    double all = settled(hits).count();
    double hot = settled(hits).filter(i -> reads[i] < HOT_PAGES).count();
    System.out.printf(
        Locale.ROOT,
        "%s: hits %.1f%% and %.1f%%, overall %.1f%%, %.2f times LRU's%n",
        name,
        100 * hot / READS,
        100 * (all - hot) / READS,
        100 * all / (2 * READS),
        all / settled(lru).count());
  }

  private static IntStream settled(BitSet hits) {
    return hits.stream().filter(i -> i >= 2 * READS);
  }
}
