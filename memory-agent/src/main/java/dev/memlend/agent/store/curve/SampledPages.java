package dev.memlend.agent.store.curve;

import static java.lang.foreign.ValueLayout.JAVA_CHAR;
import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.MemorySegment;

/**
 * A fixed number of pages, without their bytes, found by hash and kept in an order that the caller
 * arranges. Those in use are at the first {@link #count} positions. The memory starts as zeros, and
 * is touched only as it is needed.
 *
 * <pre>
 * | 0 hash i32 | 4 access word i32 | 8 bytes / 2 u16 | 10 position u16 | 12 next page + 1 u16 |
 * | 14 not of this page: the page at this position, xor the position, u16 |</pre>
 */
public final class SampledPages {
  public static final int CAPACITY = 8192;
  public static final int NONE = -1;

  private static final int ROW_BYTES = 16;
  private static final int ACCESS = 4;
  private static final int HALF_BYTES = 8;
  private static final int POSITION = 10;
  private static final int NEXT = 12;
  private static final int ORDER = 14;
  private static final int BUCKETS = CAPACITY / 2;
  private static final long HEADS = (long) CAPACITY * ROW_BYTES;

  public static final int BYTES = CAPACITY * ROW_BYTES + BUCKETS * Character.BYTES;

  private final MemorySegment memory;
  private int count;

  public SampledPages(MemorySegment memory) {
    this.memory = memory;
  }

  public int count() {
    return count;
  }

  public int find(int hash) {
    int page = get(headOf(hash)) - 1;
    while (page != NONE && hash(page) != hash) {
      page = get(row(page) + NEXT) - 1;
    }
    return page;
  }

  /** It goes last. */
  int add(int hash, int bytes) {
    int page = at(count);
    place(page, count++);
    memory.set(JAVA_INT, row(page), hash);
    set(row(page) + HALF_BYTES, Math.min(bytes / 2, Character.MAX_VALUE));
    set(row(page) + NEXT, get(headOf(hash)));
    set(headOf(hash), page + 1);
    return page;
  }

  void removeLast() {
    int page = at(--count);
    long link = headOf(hash(page));
    while (get(link) != page + 1) {
      link = row(get(link) - 1) + NEXT;
    }
    set(link, get(row(page) + NEXT));
  }

  public int at(int position) {
    return get(row(position) + ORDER) ^ position;
  }

  int positionOf(int page) {
    return get(row(page) + POSITION);
  }

  /** It changes places with the page that is there. */
  void moveTo(int page, int position) {
    place(at(position), positionOf(page));
    place(page, position);
  }

  public int hash(int page) {
    return memory.get(JAVA_INT, row(page));
  }

  int bytes(int page) {
    return 2 * get(row(page) + HALF_BYTES);
  }

  public int access(int page) {
    return memory.get(JAVA_INT, row(page) + ACCESS);
  }

  public void setAccess(int page, int access) {
    memory.set(JAVA_INT, row(page) + ACCESS, access);
  }

  private void place(int page, int position) {
    set(row(position) + ORDER, page ^ position);
    set(row(page) + POSITION, position);
  }

  private static long row(int page) {
    return (long) page * ROW_BYTES;
  }

  private static long headOf(int hash) {
    return HEADS + (long) (hash & (BUCKETS - 1)) * Character.BYTES;
  }

  private int get(long offset) {
    return memory.get(JAVA_CHAR, offset);
  }

  private void set(long offset, int value) {
    memory.set(JAVA_CHAR, offset, (char) value);
  }
}
