package dev.memlend.agent.store.index;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import dev.memlend.agent.store.memory.Canaries;
import dev.memlend.agent.store.memory.MemoryRegion;
import dev.memlend.linux.Memory;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/**
 * A row for each record of each segment, in ordinary memory outside the heap: 4 KiB for a segment
 * of large pages, and 128 KiB at most. An <em>entry</em> is the number of a row, and says which
 * segment it is in. A segment's first rows hold its {@link Canaries}, so no entry is 0.
 *
 * <pre>| 0 the key's hash i32 | 4 next entry in the bucket i32 | 8 dead, 1 bit; offset, 31 bits |
 * | 12 the access word, in which the eviction policy records the page's use, i32 |</pre>
 */
final class Directory implements AutoCloseable {
  static final int NONE = 0;

  private static final int ROW_BYTES = 16;

  /** Enough for records of 256 bytes. Rows that are never used take no memory. */
  private static final int MOST_ROWS = 8192;

  private static final int FIRST_ROW = Math.ceilDiv(Canaries.BYTES, ROW_BYTES);
  private static final int NEXT = 4;
  private static final int PLACE = 8;
  private static final int ACCESS = 12;
  private static final int DEAD = Integer.MIN_VALUE;

  static final int MOST_ENTRIES = MOST_ROWS - FIRST_ROW;

  /** Whole pages, so that a segment's part can be given back alone. */
  private static final int STRIDE = MOST_ROWS * ROW_BYTES;

  final int entriesPerSegment;

  /** A segment has fewer rows only where their numbers would not fit an int: from 512 GiB. */
  private final int rowBits;

  final MemoryRegion region;
  private final MemorySegment rows;

  Directory(int segments) throws IOException {
    rowBits =
        Math.min(
            Integer.numberOfTrailingZeros(MOST_ROWS), Integer.numberOfLeadingZeros(segments) - 1);
    entriesPerSegment = (1 << rowBits) - FIRST_ROW;
    region = MemoryRegion.ofSmallPages((long) segments * STRIDE);
    rows = region.memory;
  }

  int firstEntryOf(int segment) {
    return (segment << rowBits) + FIRST_ROW;
  }

  int segmentOf(int entry) {
    return entry >> rowBits;
  }

  MemorySegment canariesOf(int segment) {
    return rows.asSlice((long) segment * STRIDE, Canaries.BYTES);
  }

  void set(int entry, int hash, int offset, int access) {
    rows.set(JAVA_INT, row(entry), hash);
    rows.set(JAVA_INT, row(entry) + PLACE, offset);
    setAccess(entry, access);
  }

  int access(int entry) {
    return rows.get(JAVA_INT, row(entry) + ACCESS);
  }

  void setAccess(int entry, int access) {
    rows.set(JAVA_INT, row(entry) + ACCESS, access);
  }

  int hash(int entry) {
    return rows.get(JAVA_INT, row(entry));
  }

  int next(int entry) {
    return rows.get(JAVA_INT, row(entry) + NEXT);
  }

  void setNext(int entry, int next) {
    rows.set(JAVA_INT, row(entry) + NEXT, next);
  }

  int offset(int entry) {
    return rows.get(JAVA_INT, row(entry) + PLACE) & ~DEAD;
  }

  boolean isLive(int entry) {
    return (rows.get(JAVA_INT, row(entry) + PLACE) & DEAD) == 0;
  }

  void markDead(int entry) {
    rows.set(JAVA_INT, row(entry) + PLACE, offset(entry) | DEAD);
  }

  void release(int segment) {
    region.advise((long) segment * STRIDE, STRIDE, Memory.DONT_NEED);
  }

  @Override
  public void close() {
    region.close();
  }

  private long row(int entry) {
    return (long) segmentOf(entry) * STRIDE + (long) (entry & ((1 << rowBits) - 1)) * ROW_BYTES;
  }
}
