package dev.memlend.agent.store.index;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import dev.memlend.agent.store.memory.Canaries;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.linux.Memory;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.ValueRange;
import java.lang.foreign.MemorySegment;

/**
 * An append-only run of one claim's records, each a key and then a value. The key is kept here, not
 * in the index, so that small values stay cheap to index.
 *
 * <p>A segment is <em>open</em> while it is written, and then <em>lazy-free</em>: marked MADV_FREE,
 * so that the kernel may drop any part of it. Every read of one is checked by its {@link Canaries}.
 */
public final class Segment {
  public static final int DROPPED = -1;

  private static final int BYTES = SegmentPool.SEGMENT_BYTES;

  final int number;
  final SegmentLog log;

  /** Its index in the log's list. */
  int place;

  private final PageIndex index;
  private final Directory directory;
  private int usedBytes;
  private int usedEntries;
  private int liveBytes;
  private int liveEntries;
  private boolean lazyFree;

  Segment(PageIndex index, int number, SegmentLog log) {
    this.index = index;
    this.number = number;
    this.log = log;
    directory = index.directory;
  }

  public boolean isLazyFree() {
    return lazyFree;
  }

  /** The bytes that it would take once compacted, or its entries' share of it if that is more. */
  public int fullness() {
    return Math.max(liveBytes, liveEntries * (BYTES / directory.entriesPerSegment));
  }

  /** The bytes of a segment that each takes, if it is filled with values of this size. */
  public static int footprintOf(int valueBytes) {
    return BYTES / Math.min(Directory.MOST_ENTRIES, BYTES / (PageKey.BYTES + valueBytes));
  }

  public int footprint(int entry) {
    return footprintOf(valueBytes(entry));
  }

  public int valueBytes(int entry) {
    return recordBytes(entry) - PageKey.BYTES;
  }

  public int firstEntry() {
    return directory.firstEntryOf(number);
  }

  /** One past the last, live or dead. */
  public int endEntry() {
    return firstEntry() + usedEntries;
  }

  public boolean isLive(int entry) {
    return directory.isLive(entry);
  }

  public int access(int entry) {
    return directory.access(entry);
  }

  public void setAccess(int entry, int access) {
    directory.setAccess(entry, access);
  }

  /** It must be open and have room. */
  public void append(int hash, int access, PageKey key, MemorySegment value) {
    var memory = memory();
    memory.set(JAVA_LONG_UNALIGNED, usedBytes, key.file().high());
    memory.set(JAVA_LONG_UNALIGNED, usedBytes + 8L, key.file().low());
    memory.set(JAVA_LONG_UNALIGNED, usedBytes + 16L, key.index());
    MemorySegment.copy(value, 0, memory, (long) usedBytes + PageKey.BYTES, value.byteSize());
    appended(hash, access, PageKey.BYTES + (int) value.byteSize());
  }

  /** Returns the bytes copied, or {@link #DROPPED} if the kernel has dropped any of them. */
  public int copy(int entry, ValueRange range, MemorySegment into) {
    int value = directory.offset(entry) + PageKey.BYTES;
    int valueBytes = valueBytes(entry);
    int head = Math.min(range.headLength(), valueBytes);
    int from = Math.min(range.offset(), valueBytes);
    int rest = Math.min(range.length(), valueBytes - from);
    var memory = memory();
    MemorySegment.copy(memory, value, into, 0, head);
    MemorySegment.copy(memory, (long) value + from, into, head, rest);
    return isIntact(value, head) && isIntact(value + from, rest) ? head + rest : DROPPED;
  }

  boolean fits(int valueBytes) {
    return usedEntries < directory.entriesPerSegment
        && usedBytes + PageKey.BYTES + valueBytes <= BYTES;
  }

  /** The target must be open and have room. False if the kernel has dropped any of the record. */
  boolean moveTo(Segment target, int entry) {
    int offset = directory.offset(entry);
    int bytes = recordBytes(entry);
    MemorySegment.copy(memory(), offset, target.memory(), target.usedBytes, bytes);
    if (!isIntact(offset, bytes)) {
      return false;
    }
    log.changing(this, () -> remove(entry));
    target.appended(directory.hash(entry), access(entry), bytes);
    return true;
  }

  /** The answer holds only if {@link #isKeyIntact} afterwards. */
  boolean hasKey(int entry, PageKey key) {
    var memory = memory();
    long offset = directory.offset(entry);
    return memory.get(JAVA_LONG_UNALIGNED, offset) == key.file().high()
        && memory.get(JAVA_LONG_UNALIGNED, offset + 8) == key.file().low()
        && memory.get(JAVA_LONG_UNALIGNED, offset + 16) == key.index();
  }

  boolean isKeyIntact(int entry) {
    return isIntact(directory.offset(entry), PageKey.BYTES);
  }

  /** Removes a record, and leaves its ghost. */
  void forget(int entry, EvictionCause cause) {
    log.ghosts.add(directory.hash(entry), access(entry), cause);
    remove(entry);
  }

  void forgetAll(EvictionCause cause) {
    for (int entry = firstEntry(); liveEntries > 0; entry++) {
      if (isLive(entry)) {
        forget(entry, cause);
      }
    }
  }

  /** From here on, any part may read as zeros. */
  void markLazyFree() {
    canaries().choose(usedBytes);
    lazyFree = true;
    // Once per segment: advising page by page splits the huge page and makes a refill 40x slower.
    index.pool.advise(number, Memory.FREE);
  }

  /** Takes it back from the kernel. It stays lazy-free if the kernel has dropped any of it. */
  void reopen() {
    lazyFree = !canaries().pin(usedBytes);
  }

  /** Moves the live records to the front. It must be open. */
  void compact() {
    var memory = memory();
    int first = firstEntry();
    int kept = 0;
    int end = 0;
    for (int entry = first; entry < first + usedEntries; entry++) {
      if (isLive(entry)) {
        int bytes = recordBytes(entry);
        if (first + kept != entry) {
          MemorySegment.copy(memory, directory.offset(entry), memory, end, bytes);
          index.table.remove(entry);
          enter(first + kept, directory.hash(entry), end, access(entry));
        }
        kept++;
        end += bytes;
      }
    }
    usedEntries = kept;
    usedBytes = end;
  }

  boolean isDropped() {
    return lazyFree && index.pool.hasHoles(number, usedBytes);
  }

  private void appended(int hash, int access, int bytes) {
    enter(endEntry(), hash, usedBytes, access);
    usedEntries++;
    usedBytes += bytes;
    count(1, bytes);
  }

  private void remove(int entry) {
    index.table.remove(entry);
    directory.markDead(entry);
    count(-1, -recordBytes(entry));
  }

  private void enter(int entry, int hash, int offset, int access) {
    directory.set(entry, hash, offset, access);
    index.table.add(entry);
  }

  private void count(int entries, int bytes) {
    liveEntries += entries;
    liveBytes += bytes;
    log.pageCount += entries;
    log.valueBytes += bytes - (long) entries * PageKey.BYTES;
  }

  private int recordBytes(int entry) {
    boolean last = entry == endEntry() - 1;
    return (last ? usedBytes : directory.offset(entry + 1)) - directory.offset(entry);
  }

  private boolean isIntact(int offset, int bytes) {
    return !lazyFree || canaries().areIntact(offset, bytes);
  }

  // Views are made as they are needed, so that a large agent's segments fit a small heap.
  private Canaries canaries() {
    return new Canaries(memory(), directory.canariesOf(number));
  }

  private MemorySegment memory() {
    return index.pool.memoryOf(number);
  }
}
