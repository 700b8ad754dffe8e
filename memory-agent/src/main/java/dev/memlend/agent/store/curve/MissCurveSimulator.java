package dev.memlend.agent.store.curve;

import java.util.SplittableRandom;
import java.util.function.IntToDoubleFunction;
import java.util.stream.IntStream;

/**
 * Simulates caches of 40 sizes at once, on sampled pages. A <em>size</em> is an index: 0 is 4 MiB,
 * and every second one doubles. A page's score does not depend on a cache's size, so each cache
 * holds all that the next smaller one does. So a page is listed only under the smallest size that
 * holds it, and each size's list is a run of positions in {@link SampledPages}.
 */
public final class MissCurveSimulator {
  static final int SIZES = 40;

  /** Stands for the size of pages that no cache holds. */
  public static final int BEYOND = SIZES;

  private static final long[] BYTES =
      IntStream.range(0, SIZES)
          .mapToLong(size -> (4L + 2L * (size % 2)) << (20 + size / 2))
          .toArray();
  private static final int CANDIDATES = 2;

  private final SampledPages pages;
  private final SplittableRandom random;
  private final int[] ends = new int[SIZES + 1];
  private final long[] bytesBySize = new long[SIZES + 1];

  public MissCurveSimulator(SampledPages pages, SplittableRandom random) {
    this.pages = pages;
    this.random = random;
  }

  static long bytesOf(int size) {
    return BYTES[size];
  }

  /** The smallest size that is at least this, or else the largest. */
  public static int sizeFor(long bytes) {
    int size = 0;
    while (size < SIZES - 1 && BYTES[size] < bytes) {
      size++;
    }
    return size;
  }

  public int smallestSizeHolding(int page) {
    int position = pages.positionOf(page);
    int size = 0;
    while (position >= ends[size]) {
      size++;
    }
    return size;
  }

  /** The sampled pages in the cache of this size. */
  public int pagesUpTo(int size) {
    return ends[size];
  }

  public long sampledBytes() {
    long bytes = 0;
    for (long each : bytesBySize) {
      bytes += each;
    }
    return bytes;
  }

  /** No size holds it yet. */
  public int add(int hash, int bytes) {
    int page = pages.add(hash, bytes);
    ends[BEYOND]++;
    bytesBySize[BEYOND] += pages.bytes(page);
    return page;
  }

  public void remove(int page) {
    for (int size = smallestSizeHolding(page); size < BEYOND; size++) {
      demote(page, size);
    }
    pages.moveTo(page, --ends[BEYOND]);
    bytesBySize[BEYOND] -= pages.bytes(page);
    pages.removeLast();
  }

  /** Puts the page in every cache, and each that overflows evicts by these scores. */
  public void hold(int page, int onePageIn, IntToDoubleFunction scores) {
    // The caches that held it already are as full as they were.
    int last = smallestSizeHolding(page);
    for (int size = last; size > 0; size--) {
      pages.moveTo(page, ends[size - 1]++);
      bytesBySize[size] -= pages.bytes(page);
      bytesBySize[size - 1] += pages.bytes(page);
    }
    long held = 0;
    for (int size = 0; size < last; size++) {
      while ((held + bytesBySize[size]) * onePageIn > BYTES[size]) {
        demote(lowestOf(size, scores), size);
      }
      held += bytesBySize[size];
    }
  }

  /** The first page of a list is the one that the next smaller cache has just evicted. */
  private int lowestOf(int size, IntToDoubleFunction scores) {
    int start = size == 0 ? 0 : ends[size - 1];
    int lowest = pages.at(start);
    double least = scores.applyAsDouble(pages.access(lowest));
    for (int i = Math.min(CANDIDATES, ends[size] - start - 1); i > 0; i--) {
      int page = pages.at(random.nextInt(start, ends[size]));
      double value = scores.applyAsDouble(pages.access(page));
      if (value < least) {
        least = value;
        lowest = page;
      }
    }
    return lowest;
  }

  private void demote(int page, int size) {
    pages.moveTo(page, --ends[size]);
    bytesBySize[size] -= pages.bytes(page);
    bytesBySize[size + 1] += pages.bytes(page);
  }
}
