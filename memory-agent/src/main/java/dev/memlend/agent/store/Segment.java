package dev.memlend.agent.store;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import dev.memlend.linux.Memory;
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

  /** Its index in its owner's list. */
  int place;

  private final SegmentPool pool;
  private int usedBytes;
  private int usedEntries;
  private int liveBytes;
  private int liveEntries;
  private boolean lazyFree;

  Segment(SegmentPool pool, int number, Partition owner) {
    this.pool = pool;
    this.number = number;
    this.owner = owner;
  }

  boolean isLazyFree() {
    return lazyFree;
  }

  /**
   * The bytes that it would take once compacted, or the like share of its entries if that is more.
   */
  int fullness() {
    return Math.max(liveBytes, liveEntries * FAIR_ENTRY_BYTES);
  }

  /** The part of a segment that each takes, if it is filled with values of this size. */
  static int footprintOf(int valueBytes) {
    return BYTES / Math.min(Directory.ENTRIES_PER_SEGMENT, BYTES / (PageKey.BYTES + valueBytes));
  }

  int footprint(int entry) {
    return footprintOf(valueBytes(entry));
  }

  int valueBytes(int entry) {
    return recordBytes(entry) - PageKey.BYTES;
  }

  int firstEntry() {
    return Directory.firstEntryOf(number);
  }

  /** One past the last, live or dead. */
  int endEntry() {
    return firstEntry() + usedEntries;
  }

  boolean fits(int valueBytes) {
    return usedEntries < Directory.ENTRIES_PER_SEGMENT
        && usedBytes + PageKey.BYTES + valueBytes <= BYTES;
  }

  void append(int hash, int access, PageKey key, MemorySegment value) {
    var memory = memory();
    memory.set(JAVA_LONG_UNALIGNED, usedBytes, key.file().high());
    memory.set(JAVA_LONG_UNALIGNED, usedBytes + 8L, key.file().low());
    memory.set(JAVA_LONG_UNALIGNED, usedBytes + 16L, key.index());
    MemorySegment.copy(value, 0, memory, (long) usedBytes + PageKey.BYTES, value.byteSize());
    appended(hash, access, PageKey.BYTES + (int) value.byteSize());
  }

  /** The target must be open and have room. False if the kernel has dropped any of the record. */
  boolean moveTo(Segment target, int entry) {
    int offset = pool.directory.offset(entry);
    int bytes = recordBytes(entry);
    MemorySegment.copy(memory(), offset, target.memory(), target.usedBytes, bytes);
    if (!isIntact(offset, bytes)) {
      return false;
    }
    remove(entry);
    target.appended(pool.directory.hash(entry), pool.directory.access(entry), bytes);
    return true;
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
    int valueBytes = valueBytes(entry);
    int head = Math.min(range.headLength(), valueBytes);
    int from = Math.min(range.offset(), valueBytes);
    int rest = Math.min(range.length(), valueBytes - from);
    var memory = memory();
    MemorySegment.copy(memory, value, into, 0, head);
    MemorySegment.copy(memory, (long) value + from, into, head, rest);
    return isIntact(value, head) && isIntact(value + from, rest) ? head + rest : PageStore.MISS;
  }

  /** Leaves its ghost. */
  void forget(int entry, EvictionCause cause) {
    owner.history.ghosts.add(pool.directory.hash(entry), pool.directory.access(entry), cause);
    remove(entry);
  }

  void forgetAll(EvictionCause cause) {
    for (int entry = firstEntry(); liveEntries > 0; entry++) {
      if (pool.directory.isLive(entry)) {
        forget(entry, cause);
      }
    }
  }

  /** Hands the memory to the kernel's discretion: from here on, any part may read as zeros. */
  void markLazyFree() {
    canaries().choose(usedBytes);
    lazyFree = true;
    // Once per segment: advising page by page splits the huge page and makes a refill 40x slower.
    advise(Memory.FREE);
  }

  /** Takes it back from the kernel. False if the kernel has dropped any of it. */
  boolean reopen() {
    lazyFree = !canaries().pin(usedBytes);
    return !lazyFree;
  }

  /** Moves the live records to the front. It must be open. */
  void compact() {
    var memory = memory();
    int first = firstEntry();
    int kept = 0;
    int end = 0;
    for (int entry = first; entry < first + usedEntries; entry++) {
      if (pool.directory.isLive(entry)) {
        int bytes = recordBytes(entry);
        if (first + kept != entry) {
          MemorySegment.copy(memory, pool.directory.offset(entry), memory, end, bytes);
          pool.index.remove(entry);
          enter(first + kept, pool.directory.hash(entry), end, pool.directory.access(entry));
        }
        kept++;
        end += bytes;
      }
    }
    usedEntries = kept;
    usedBytes = end;
  }

  /**
   * Reading moves pages to the kernel's active list, where they crowd out the lender's own cache.
   */
  void deactivate() {
    if (lazyFree) {
      // khugepaged may have merged small pages that were read into a huge one, which is not free.
      advise(Memory.FREE);
      advise(Memory.COLD);
    }
  }

  boolean isDropped() {
    return lazyFree && pool.lent.hasHoles(start(), usedBytes);
  }

  void advise(int advice) {
    pool.lent.advise(start(), BYTES, advice);
  }

  private void appended(int hash, int access, int bytes) {
    enter(endEntry(), hash, usedBytes, access);
    usedEntries++;
    usedBytes += bytes;
    count(1, bytes);
  }

  private void remove(int entry) {
    pool.index.remove(entry);
    pool.directory.markDead(entry);
    count(-1, -recordBytes(entry));
  }

  private void enter(int entry, int hash, int offset, int access) {
    pool.directory.set(entry, hash, offset, access);
    pool.index.add(entry);
  }

  private void count(int entries, int bytes) {
    liveEntries += entries;
    owner.history.heldPages += entries;
    liveBytes += bytes;
    owner.valueBytes += bytes - (long) entries * PageKey.BYTES;
  }

  private int recordBytes(int entry) {
    boolean last = entry == endEntry() - 1;
    return (last ? usedBytes : pool.directory.offset(entry + 1)) - pool.directory.offset(entry);
  }

  private boolean isIntact(int offset, int bytes) {
    return !lazyFree || canaries().areIntact(offset, bytes);
  }

  // Views are made as they are needed, so that a large agent's segments fit a small heap.
  private Canaries canaries() {
    return new Canaries(memory(), pool.directory.canariesOf(number));
  }

  private MemorySegment memory() {
    return pool.lent.memory.asSlice(start(), BYTES);
  }

  private long start() {
    return (long) number * BYTES;
  }
}
