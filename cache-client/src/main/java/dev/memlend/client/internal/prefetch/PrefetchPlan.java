package dev.memlend.client.internal.prefetch;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import java.util.BitSet;

/**
 * Which extents of one large file to read from the volume before its readers ask. It makes no call
 * and reads no clock. Not thread-safe.
 *
 * <p>The plan normally stays ahead of a sequential reader in proportion to what that has read; see
 * {@link Eagerness}. It takes in the whole file once the readers have shown that they will. Early
 * on, a model's loader reads just as a reader of a few columns does, so only the file's format can
 * tell the two apart in time.
 */
final class PrefetchPlan {
  static final int EXTENT_BYTES = 1 << 20;
  static final int NONE = -1;

  private static final int MAX_WINDOW = 32;

  private static final int WEIGHTS_DIVISOR = 32;

  /** A forward reader makes one or two: from a footer, say, or between its threads. */
  private static final int SCATTERED_BACK_JUMPS = 4;

  /** After so many extents in a row that were cached, nothing is done until a read misses. */
  private static final int MAX_CACHED_IN_A_ROW = 64;

  /** In a row: a few here and there are retries. */
  private static final int REREADS_OF_A_NEW_PASS = 16;

  private static final int MIN_LOST_PAGES = 64;

  final Eagerness eagerness;
  private final int extents;

  /** An extent counts as read once its middle is, which is fair to reads of any size. */
  private final BitSet read = new BitSet();

  /** Read, or given out by {@link #take}. */
  private final BitSet taken = new BitSet();

  private final BitSet unreadPages = new BitSet();
  private int readCount;
  private int rereads;
  private int position;
  private int backJumps;
  private int checksLeft;
  private long filledPages;
  private long consumedPages;
  private long lostPages;
  private boolean holdsWeights;

  PrefetchPlan(long fileBytes, Eagerness eagerness) {
    this.eagerness = eagerness;
    extents = Math.toIntExact(Math.ceilDiv(fileBytes, EXTENT_BYTES));
  }

  void noteRead(long offset, int length) {
    int last = (int) Math.min(extents - 1, (offset + length - 1) / EXTENT_BYTES);
    backJumps += position - last > extents / 8 ? 1 : 0;
    position = last;
    for (int extent = (int) (offset / EXTENT_BYTES); extent <= last; extent++) {
      long middle = (long) extent * EXTENT_BYTES + EXTENT_BYTES / 2;
      if (offset <= middle && middle < offset + length) {
        markRead(extent);
      }
    }
  }

  void noteMiss() {
    checksLeft = MAX_CACHED_IN_A_ROW;
  }

  boolean isActive() {
    return checksLeft > 0 && !losesPages();
  }

  /** Whether the plan would change if the file were known to hold weights. */
  boolean dependsOnFormat() {
    return !holdsWeights && checksLeft > 0 && hasReadEnoughOfWeights();
  }

  void noteWeights() {
    holdsWeights = true;
  }

  boolean wantsWholeFile() {
    boolean readWhole =
        (holdsWeights && hasReadEnoughOfWeights())
            || (backJumps >= SCATTERED_BACK_JUMPS && readCount >= extents / 2);
    return readWhole && !losesPages();
  }

  int readExtents() {
    return readCount;
  }

  long unreadBytes() {
    return (long) (extents - readCount) * EXTENT_BYTES;
  }

  /** The extent to prefetch next, or {@link #NONE}. That nearest the last read is due soonest. */
  int next(boolean roomForWholeFile) {
    if (!isActive()) {
      return NONE;
    }
    int ahead = taken.nextClearBit(position + 1);
    if (roomForWholeFile
        && wantsWholeFile()
        && filledPages * PAGE_BYTES < (long) eagerness.maxLeadFactor * readCount * EXTENT_BYTES) {
      int any = ahead < extents ? ahead : taken.nextClearBit(0);
      return any < extents ? any : NONE;
    }
    return ahead < extents && ahead <= position + window() ? ahead : NONE;
  }

  void take(int extent) {
    taken.set(extent);
  }

  void noteChecked(boolean wasCached) {
    checksLeft = wasCached || checksLeft <= 0 ? checksLeft - 1 : MAX_CACHED_IN_A_ROW;
  }

  /** Nothing more is given out until a read misses. */
  void pause() {
    checksLeft = 0;
  }

  /** Call it as the volume is read, by a prefetch or else for a reader. */
  void noteFill(long offset, int length, boolean byPrefetch) {
    int end = (int) Math.ceilDiv(offset + length, PAGE_BYTES);
    for (int page = (int) (offset / PAGE_BYTES); page < end; page++) {
      filledPages += byPrefetch ? 1 : 0;
      lostPages += !byPrefetch && unreadPages.get(page) ? 1 : 0;
      unreadPages.set(page, byPrefetch);
    }
  }

  boolean hasUnread() {
    return !unreadPages.isEmpty();
  }

  boolean isUnread(long page) {
    return unreadPages.get((int) page);
  }

  void noteConsumed(long page) {
    unreadPages.clear((int) page);
    consumedPages++;
  }

  /** Whether the cache evicts prefetched pages before the readers come for them. */
  private boolean losesPages() {
    return lostPages >= Math.max(MIN_LOST_PAGES, consumedPages / 8);
  }

  private boolean hasReadEnoughOfWeights() {
    return readCount >= Math.max(eagerness.minReadOfWeights, extents / WEIGHTS_DIVISOR);
  }

  private int window() {
    int run = position - read.previousClearBit(position - 1) - 1;
    return Math.min(MAX_WINDOW, (int) (run * eagerness.windowFactor));
  }

  private void markRead(int extent) {
    rereads = read.get(extent) ? rereads + 1 : 0;
    if (rereads == REREADS_OF_A_NEW_PASS) {
      read.clear();
      taken.clear();
      readCount = rereads = backJumps = checksLeft = 0;
      filledPages = consumedPages = lostPages = 0;
    }
    readCount += read.get(extent) ? 0 : 1;
    read.set(extent);
    taken.set(extent);
  }
}
