package dev.memlend.agent.store;

import java.util.SplittableRandom;
import java.util.stream.IntStream;

/**
 * Runs the policy on sampled pages in caches of many sizes at once. Worth does not depend on a
 * cache's size, so each cache holds all that the next smaller one does, and a page need only be on
 * the rung of the smallest that holds it. A rung is a run of positions in {@link SampledPages}.
 */
final class Ladder {
  static final int SIZES = 40;

  /** The rung of pages that no size holds. */
  static final int BEYOND = SIZES;

  private static final long[] BYTES =
      IntStream.range(0, SIZES)
          .mapToLong(rung -> (4L + 2L * (rung % 2)) << (20 + rung / 2))
          .toArray();
  private static final int CANDIDATES = 2;

  private final SampledPages pages;
  private final SplittableRandom random;
  private final int[] ends = new int[SIZES + 1];
  private final long[] rungBytes = new long[SIZES + 1];

  Ladder(SampledPages pages, SplittableRandom random) {
    this.pages = pages;
    this.random = random;
  }

  static long bytesOf(int rung) {
    return BYTES[rung];
  }

  /** The smallest size that is at least this, or else the largest. */
  static int rungFor(long bytes) {
    int rung = 0;
    while (rung < SIZES - 1 && BYTES[rung] < bytes) {
      rung++;
    }
    return rung;
  }

  int rungOf(int page) {
    int position = pages.positionOf(page);
    int rung = 0;
    while (position >= ends[rung]) {
      rung++;
    }
    return rung;
  }

  /** The sampled pages in the cache of this rung's size. */
  int pagesUpTo(int rung) {
    return ends[rung];
  }

  long sampledBytes() {
    long bytes = 0;
    for (long each : rungBytes) {
      bytes += each;
    }
    return bytes;
  }

  /** No size holds it yet. */
  int add(int hash, int bytes) {
    int page = pages.add(hash, bytes);
    ends[BEYOND]++;
    rungBytes[BEYOND] += pages.bytes(page);
    return page;
  }

  void remove(int page) {
    for (int rung = rungOf(page); rung < BEYOND; rung++) {
      demote(page, rung);
    }
    pages.moveTo(page, --ends[BEYOND]);
    rungBytes[BEYOND] -= pages.bytes(page);
    pages.removeLast();
  }

  /** Puts the page in every cache, and each that overflows evicts. */
  void hold(int page, int onePageIn, Worth worth, int tick) {
    // The caches that held it already are as full as they were.
    int last = rungOf(page);
    for (int rung = last; rung > 0; rung--) {
      pages.moveTo(page, ends[rung - 1]++);
      rungBytes[rung] -= pages.bytes(page);
      rungBytes[rung - 1] += pages.bytes(page);
    }
    long held = 0;
    for (int rung = 0; rung < last; rung++) {
      while ((held + rungBytes[rung]) * onePageIn > BYTES[rung]) {
        demote(cheapestOn(rung, worth, tick), rung);
      }
      held += rungBytes[rung];
    }
  }

  /** The first page of a rung is the one that the next smaller cache has just evicted. */
  private int cheapestOn(int rung, Worth worth, int tick) {
    int start = rung == 0 ? 0 : ends[rung - 1];
    int cheapest = pages.at(start);
    float least = worth.of(pages.stamp(cheapest), tick);
    for (int i = Math.min(CANDIDATES, ends[rung] - start - 1); i > 0; i--) {
      int page = pages.at(random.nextInt(start, ends[rung]));
      float value = worth.of(pages.stamp(page), tick);
      if (value < least) {
        least = value;
        cheapest = page;
      }
    }
    return cheapest;
  }

  private void demote(int page, int rung) {
    pages.moveTo(page, --ends[rung]);
    rungBytes[rung] -= pages.bytes(page);
    rungBytes[rung + 1] += pages.bytes(page);
  }
}
