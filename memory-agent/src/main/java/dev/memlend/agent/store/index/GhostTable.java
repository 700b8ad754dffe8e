package dev.memlend.agent.store.index;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.memlend.agent.store.memory.MemoryRegion;
import dev.memlend.linux.Memory;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/**
 * Remembers, by hash, the pages that a claim lost or missed most lately. A page's <em>ghost</em> is
 * its last access word, with its {@link EvictionCause} in the two lowest bits. The table takes 2
 * KiB outside the heap for each segment that the claim holds. A bucket is one cache line of eight
 * ghosts, newest first, and buckets split one at a time.
 */
public final class GhostTable implements AutoCloseable {
  public static final int NONE = 0;

  private static final int WAYS = 8;
  private static final int BUCKET_BYTES = WAYS * Long.BYTES;
  private static final int BUCKETS_PER_SEGMENT = 32;
  private static final int BLOCK_BYTES = 64 * 1024;
  private static final int ROUNDS_TO_SHRINK = 512;

  final MemoryRegion region;
  private final MemorySegment table;
  private int buckets = BUCKETS_PER_SEGMENT;

  GhostTable(int mostSegments) throws IOException {
    region =
        MemoryRegion.ofSmallPages(
            (long) mostSegments * BUCKETS_PER_SEGMENT * BUCKET_BYTES + 2 * BLOCK_BYTES);
    table = region.memory;
  }

  public void add(int hash, int access, EvictionCause cause) {
    long first = firstSlotOf(hash);
    for (long slot = first + WAYS - 1; slot > first; slot--) {
      set(slot, get(slot - 1));
    }
    set(first, (long) hash << Integer.SIZE | Integer.toUnsignedLong(access | cause.code()));
  }

  /** Returns the page's ghost, or {@link #NONE}. */
  public int remove(int hash) {
    long first = firstSlotOf(hash);
    for (long slot = first; slot < first + WAYS; slot++) {
      long ghost = get(slot);
      if (hashOf(ghost) == hash) {
        for (long next = slot + 1; next <= first + WAYS; next++) {
          set(next - 1, next < first + WAYS ? get(next) : 0);
        }
        return (int) ghost;
      }
    }
    return NONE;
  }

  /** As {@link #remove}, but it keeps the ghost. */
  public int find(int hash) {
    long first = firstSlotOf(hash);
    for (long slot = first; slot < first + WAYS; slot++) {
      if (hashOf(get(slot)) == hash) {
        return (int) get(slot);
      }
    }
    return NONE;
  }

  void growFor(int segments) {
    while (buckets < segments * BUCKETS_PER_SEGMENT) {
      long from = (long) (buckets - Integer.highestOneBit(buckets)) * WAYS;
      long moved = (long) buckets++ * WAYS;
      table.asSlice(moved * Long.BYTES, BUCKET_BYTES).fill((byte) 0);
      long kept = from;
      for (long slot = from; slot < from + WAYS; slot++) {
        long ghost = get(slot);
        set(slot, 0);
        if (ghost != 0) {
          set(firstSlotOf(hashOf(ghost)) == from ? kept++ : moved++, ghost);
        }
      }
    }
  }

  /** Shrinks over minutes, so that a claim that lost its memory can still tell why it misses. */
  public void shrinkTowards(int segments) {
    int wanted = Math.max(1, segments) * BUCKETS_PER_SEGMENT;
    if (buckets > wanted + wanted / 8) {
      long before = blocksEnd();
      buckets -= Math.ceilDiv(buckets - wanted, ROUNDS_TO_SHRINK);
      if (blocksEnd() < before) {
        region.advise(blocksEnd(), before - blocksEnd(), Memory.DONT_NEED);
      }
    }
  }

  @Override
  public void close() {
    region.close();
  }

  private long blocksEnd() {
    return Math.ceilDiv((long) buckets * BUCKET_BYTES, BLOCK_BYTES) * BLOCK_BYTES;
  }

  private long firstSlotOf(int hash) {
    return (long) HashIndex.bucketOf(hash, buckets) * WAYS;
  }

  private static int hashOf(long ghost) {
    return (int) (ghost >>> Integer.SIZE);
  }

  private long get(long slot) {
    return table.getAtIndex(JAVA_LONG, slot);
  }

  private void set(long slot, long ghost) {
    table.setAtIndex(JAVA_LONG, slot, ghost);
  }
}
