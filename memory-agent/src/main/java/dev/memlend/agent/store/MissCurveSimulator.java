package dev.memlend.agent.store;

import java.util.SplittableRandom;
import java.util.stream.IntStream;

/**
 * Runs the policy on sampled pages in caches of many sizes at once. Worth does not depend on a
 * cache's size, so each cache holds all that the next smaller one does, and a page need only be on
 * the rung of the smallest that holds it. A rung is a run of positions in {@link SampledPages}.
 */
final class MissCurveSimulator {
  static final int SIZES = 40;

  /** The rung of pages that no size holds. */
  static final int BEYOND = SIZES;

  private static final long[] BYTES =
      IntStream.range(0, SIZES)
          .mapToLong(size -> (4L + 2L * (size % 2)) << (20 + size / 2))
          .toArray();
  private static final int CANDIDATES = 2;

  private final SampledPages pages;
  private final SplittableRandom random;
  private final int[] ends = new int[SIZES + 1];
  private final long[] bytesBySize = new long[SIZES + 1];

  MissCurveSimulator(SampledPages pages, SplittableRandom random) {
    this.pages = pages;
    this.random = random;
  }

  static long bytesOf(int size) {
    return BYTES[size];
  }

  /** The smallest size that is at least this, or else the largest. */
  static int sizeFor(long bytes) {
    int size = 0;
    while (size < SIZES - 1 && BYTES[size] < bytes) {
      size++;
    }
    return size;
  }

  int smallestSizeHolding(int page) {
    int position = pages.positionOf(page);
    int size = 0;
    while (position >= ends[size]) {
      size++;
    }
    return size;
  }

  /** The sampled pages in the cache of this rung's size. */
  int pagesUpTo(int size) {
    return ends[size];
  }

  long sampledBytes() {
    long bytes = 0;
    for (long each : bytesBySize) {
      bytes += each;
    }
    return bytes;
  }

  /** No size holds it yet. */
  int add(int hash, int bytes) {
    int page = pages.add(hash, bytes);
    ends[BEYOND]++;
    bytesBySize[BEYOND] += pages.bytes(page);
    return page;
  }

  void remove(int page) {
    for (int size = smallestSizeHolding(page); size < BEYOND; size++) {
      demote(page, size);
    }
    pages.moveTo(page, --ends[BEYOND]);
    bytesBySize[BEYOND] -= pages.bytes(page);
    pages.removeLast();
  }

  /** Puts the page in every cache, and each that overflows evicts. */
  void hold(int page, int onePageIn, HitDensity hitDensity, int tick) {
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
        demote(cheapestOn(size, hitDensity, tick), size);
      }
      held += bytesBySize[size];
    }
  }

  /** The first page of a rung is the one that the next smaller cache has just evicted. */
  private int cheapestOn(int size, HitDensity hitDensity, int tick) {
    int start = size == 0 ? 0 : ends[size - 1];
    int cheapest = pages.at(start);
    float least = hitDensity.of(pages.access(cheapest), tick);
    for (int i = Math.min(CANDIDATES, ends[size] - start - 1); i > 0; i--) {
      int page = pages.at(random.nextInt(start, ends[size]));
      float value = hitDensity.of(pages.access(page), tick);
      if (value < least) {
        least = value;
        cheapest = page;
      }
    }
    return cheapest;
  }

  private void demote(int page, int size) {
    pages.moveTo(page, --ends[size]);
    bytesBySize[size] -= pages.bytes(page);
    bytesBySize[size + 1] += pages.bytes(page);
  }
}
