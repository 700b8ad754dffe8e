package dev.memlend.agent.store;

import static dev.memlend.agent.WireClient.key;

import dev.memlend.agent.WireClient;
import dev.memlend.agent.store.eviction.EvictionPolicy;
import dev.memlend.agent.store.eviction.HitDensityPolicy;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.agent.store.tenancy.ClaimGrant;
import dev.memlend.agent.store.tenancy.Grants;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;

/**
 * The real store, with its background work done between requests and its chance seeded, so that a
 * replay gives the same figures on any machine.
 */
public final class SteppedStore implements AutoCloseable {
  public static final int PAGES_PER_SEGMENT = 31;

  public final PageStore store;
  private final MemorySegment page = MemorySegment.ofArray(WireClient.value(0, PageKey.PAGE_BYTES));
  private final MemorySegment block = MemorySegment.ofArray(new byte[Long.BYTES]);

  public SteppedStore(long limitBytes, Grants grants, long seed) throws IOException {
    this(limitBytes, grants, seed, HitDensityPolicy::new);
  }

  public SteppedStore(long limitBytes, Grants grants, long seed, EvictionPolicy.Factory policies)
      throws IOException {
    var pool = new SegmentPool(limitBytes, /* held= */ true);
    store = new PageStore(pool, policies, new SimpleMeterRegistry(), seed);
    store.setLimit(limitBytes);
    store.setGrants(grants);
  }

  /** One claim, on an agent that has 32 MiB more to lend. */
  public static SteppedStore granting(ClaimId claim, long bytes, long seed) throws IOException {
    return new SteppedStore(
        bytes + (32L << 20), Grants.only(Map.of(claim, ClaimGrant.upTo(bytes))), seed);
  }

  /** As a client reads: a get, and after a miss a put. True for a hit. */
  public boolean read(ClaimId claim, long index) {
    boolean hit = get(claim, index);
    if (!hit) {
      put(claim, index);
    }
    return hit;
  }

  public boolean get(ClaimId claim, long index) {
    boolean hit = store.get(claim, firstBlock(index), block) != PageStore.MISS;
    settle(store);
    return hit;
  }

  public boolean take(ClaimId claim, long index) {
    return store.take(claim, firstBlock(index), block) != PageStore.MISS;
  }

  public void put(ClaimId claim, long index) {
    if (!store.put(claim, key(index), page)) {
      throw new AssertionError("page " + index + " was refused, though eviction kept up");
    }
    settle(store);
  }

  /** Every page of a set, once for each epoch. */
  public static int[] epochs(int pages, int epochs, boolean shuffled) {
    var order = new ArrayList<>(IntStream.range(0, pages).boxed().toList());
    var random = new Random(1);
    var reads = IntStream.builder();
    for (int epoch = 0; epoch < epochs; epoch++) {
      if (shuffled) {
        Collections.shuffle(order, random);
      }
      order.forEach(reads::add);
    }
    return reads.build().toArray();
  }

  static void settle(PageStore store) {
    for (int steps = 0; store.runBackgroundStep(); steps++) {
      if (steps > 100_000) {
        throw new AssertionError("the background's work does not end");
      }
    }
  }

  @Override
  public void close() {
    store.close();
  }

  private static ValueRange firstBlock(long index) {
    return new ValueRange(key(index), 0, 0, Long.BYTES);
  }
}
