package dev.memlend.agent.store;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import java.lang.foreign.MemorySegment;

/**
 * An append-only run of one claim's records, each a key and then a value. The key is kept here, not
 * in the index, so that small values stay cheap to index. Guarded by the store's lock.
 */
final class Segment {
  private static final int BYTES = PageStore.SEGMENT_BYTES;
  private static final int FAIR_ENTRY_BYTES = BYTES / Directory.ENTRIES_PER_SEGMENT;

  final int number;
  final Partition owner;
  private final SegmentPool pool;
  private int usedBytes;
  private int usedEntries;
  private int liveBytes;
  private int liveEntries;
  private boolean sealed;

  Segment(SegmentPool pool, int number, Partition owner) {
    this.pool = pool;
    this.number = number;
    this.owner = owner;
  }

  boolean isSealed() {
    return sealed;
  }

  /**
   * The bytes that it would take once compacted, or the like share of its entries if that is more.
   */
  int fullness() {
    return Math.max(liveBytes, liveEntries * FAIR_ENTRY_BYTES);
  }

  boolean fits(int valueBytes) {
    return usedEntries < Directory.ENTRIES_PER_SEGMENT
        && usedBytes + PageKey.BYTES + valueBytes <= BYTES;
  }

  void append(int hash, PageKey key, MemorySegment value) {
    var memory = memory();
    memory.set(JAVA_LONG_UNALIGNED, usedBytes, key.file().high());
    memory.set(JAVA_LONG_UNALIGNED, usedBytes + 8L, key.file().low());
    memory.set(JAVA_LONG_UNALIGNED, usedBytes + 16L, key.index());
    MemorySegment.copy(value, 0, memory, (long) usedBytes + PageKey.BYTES, value.byteSize());
    int bytes = PageKey.BYTES + (int) value.byteSize();
    enter(Directory.firstEntryOf(number) + usedEntries++, hash, usedBytes);
    usedBytes += bytes;
    count(1, bytes);
  }

  /** The answer holds only if {@link #isKeyIntact} afterwards. */
  boolean hasKey(int entry, PageKey key) {
    var memory = memory();
    long offset = pool.directory.offset(entry);
    return memory.get(JAVA_LONG_UNALIGNED, offset) == key.file().high()
        && memory.get(JAVA_LONG_UNALIGNED, offset + 8) == key.file().low()
        && memory.get(JAVA_LONG_UNALIGNED, offset + 16) == key.index();
  }

  boolean isKeyIntact(int entry) {
    return isIntact(pool.directory.offset(entry), PageKey.BYTES);
  }

  /** Returns the bytes copied, or {@link PageStore#MISS} if the kernel has dropped any of them. */
  int copy(int entry, ValueRange range, MemorySegment into) {
    int value = pool.directory.offset(entry) + PageKey.BYTES;
    int valueBytes = recordBytes(entry) - PageKey.BYTES;
    int head = Math.min(range.headLength(), valueBytes);
    int from = Math.min(range.offset(), valueBytes);
    int rest = Math.min(range.length(), valueBytes - from);
    var memory = memory();
    MemorySegment.copy(memory, value, into, 0, head);
    MemorySegment.copy(memory, (long) value + from, into, head, rest);
    return isIntact(value, head) && isIntact(value + from, rest) ? head + rest : PageStore.MISS;
  }

  void forget(int entry) {
    pool.index.remove(entry);
    pool.directory.markDead(entry);
    count(-1, -recordBytes(entry));
  }

  void forgetAll() {
    for (int entry = Directory.firstEntryOf(number); liveEntries > 0; entry++) {
      if (pool.directory.isLive(entry)) {
        forget(entry);
      }
    }
  }

  /** Hands the memory to the kernel's discretion: from here on, any part may read as zeros. */
  void seal() {
    witnesses().choose(usedBytes);
    sealed = true;
    // Once per segment: advising page by page splits the huge page and makes a refill 40x slower.
    advise(Mapping.FREE);
  }

  /**
   * Opens it again, with its live records moved to the front. False if the kernel has dropped any.
   */
  boolean compact() {
    if (!witnesses().pin(usedBytes)) {
      return false;
    }
    sealed = false;
    var memory = memory();
    int first = Directory.firstEntryOf(number);
    int kept = 0;
    int end = 0;
    for (int entry = first; entry < first + usedEntries; entry++) {
      if (pool.directory.isLive(entry)) {
        int bytes = recordBytes(entry);
        if (first + kept != entry) {
          MemorySegment.copy(memory, pool.directory.offset(entry), memory, end, bytes);
          pool.index.remove(entry);
          enter(first + kept, pool.directory.hash(entry), end);
        }
        kept++;
        end += bytes;
      }
    }
    usedEntries = kept;
    usedBytes = end;
    return true;
  }

  /**
   * Reading moves pages to the kernel's active list, where they crowd out the lender's own cache.
   */
  void cool() {
    if (sealed) {
      // khugepaged may have merged small pages that were read into a huge one, which is not free.
      advise(Mapping.FREE);
      advise(Mapping.COLD);
    }
  }

  boolean isDropped() {
    return sealed && pool.lent.hasHoles(start(), usedBytes);
  }

  void advise(int advice) {
    pool.lent.advise(start(), BYTES, advice);
  }

  private void enter(int entry, int hash, int offset) {
    pool.directory.set(entry, hash, offset);
    pool.index.add(entry);
  }

  private void count(int entries, int bytes) {
    liveEntries += entries;
    liveBytes += bytes;
    owner.valueBytes += bytes - (long) entries * PageKey.BYTES;
  }

  private int recordBytes(int entry) {
    boolean last = entry == Directory.firstEntryOf(number) + usedEntries - 1;
    return (last ? usedBytes : pool.directory.offset(entry + 1)) - pool.directory.offset(entry);
  }

  private boolean isIntact(int offset, int bytes) {
    return !sealed || witnesses().vouchFor(offset, bytes);
  }

  // Views are made as they are needed, so that a large agent's segments fit a small heap.
  private Witnesses witnesses() {
    return new Witnesses(memory(), pool.directory.witnessesOf(number));
  }

  private MemorySegment memory() {
    return pool.lent.memory.asSlice(start(), BYTES);
  }

  private long start() {
    return (long) number * BYTES;
  }
}
