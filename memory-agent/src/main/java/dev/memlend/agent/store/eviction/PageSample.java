package dev.memlend.agent.store.eviction;

import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.agent.store.curve.MissCurveSimulator;
import dev.memlend.agent.store.curve.ReadCounts;
import dev.memlend.agent.store.curve.SampledPages;
import dev.memlend.agent.store.memory.SegmentPool;
import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.SplittableRandom;

/**
 * Follows a sample of one claim's pages, those with the lowest hashes, whether the store holds them
 * or not. Their reads feed the {@link ReuseHistogram} and the {@link MissCurveSimulator}.
 */
final class PageSample {
  /** The sample thins out until it stands for this many times the claim's size. */
  private static final int REACH = 10;

  static final int BYTES = SampledPages.BYTES + ReuseHistogram.BYTES;

  /** However few pages a claim reads, it samples at most one in 2, or if it is large, one in 16. */
  private static final int DENSEST = 2;

  private static final int DENSEST_IF_LARGE = 16;
  private static final long CLAIM_BYTES_PER_THINNING = 256L << 20;
  private static final int EVENTS_PER_UPDATE = 1024;
  private static final float DECAY_PER_UPDATE = 0.07f;

  /** A cache with fewer sampled pages than this says too little. */
  private static final int FEWEST_PAGES = 12;

  private final SampledPages pages;
  private final MissCurveSimulator simulator;
  private final ReuseHistogram reuse;
  private final ReadCounts reads;
  private final SplittableRandom random;
  private volatile HitDensity hitDensity = HitDensity.BY_RECENCY;
  private volatile int onePageIn = DENSEST;
  private volatile long claimBytes;
  private int tick;
  private int updateTick;
  private int eventsSinceUpdate;

  PageSample(MemorySegment memory, ReadCounts reads, SplittableRandom random) {
    this.reads = reads;
    this.random = random;
    pages = new SampledPages(memory);
    reuse = new ReuseHistogram(memory.asSlice(SampledPages.BYTES));
    simulator = new MissCurveSimulator(pages, random);
  }

  /** Thread-safe. */
  boolean includes(int hash) {
    return Integer.toUnsignedLong(hash) * onePageIn < (1L << Integer.SIZE);
  }

  /** Thread-safe. */
  HitDensity hitDensity() {
    return hitDensity;
  }

  /** Thread-safe. */
  void setClaimBytes(long bytes) {
    claimBytes = Math.max(bytes, SegmentPool.SEGMENT_BYTES);
  }

  void read(int hash, int access, boolean missed) {
    tick = AccessInfo.tickOf(access);
    int page = pages.find(hash);
    if (page == SampledPages.NONE) {
      int size = missed ? MissCurveSimulator.BEYOND : MissCurveSimulator.sizeFor(claimBytes);
      reads.sampled(size, missed, onePageIn);
    } else {
      reads.sampled(simulator.smallestSizeHolding(page), missed, onePageIn);
      countWait(page);
      reuse.addRead(AccessInfo.classOf(pages.access(page)), ageOf(page));
      pages.setAccess(page, access);
    }
  }

  /** The page was put, or was hit, in which case a smaller cache would have been given it. */
  void hold(int hash, int access, int bytes, boolean inScan) {
    tick = AccessInfo.tickOf(access);
    int page = pages.find(hash);
    if (page == SampledPages.NONE) {
      while (pages.count() == SampledPages.CAPACITY) {
        makeRoom();
      }
      if (!includes(hash)) {
        return;
      }
      page = simulator.add(hash, bytes);
    } else {
      countWait(page);
    }
    pages.setAccess(page, access);
    simulator.hold(page, onePageIn, hitDensity.scoresAt(tick, inScan ? claimBytes / bytes : 0));
  }

  void remove(int hash) {
    int page = pages.find(hash);
    if (page != SampledPages.NONE) {
      forget(page);
    }
  }

  /** To be called after each event. Now and then it updates the densities and the sampling rate. */
  void learn() {
    if (++eventsSinceUpdate < EVENTS_PER_UPDATE) {
      return;
    }
    eventsSinceUpdate = 0;
    for (int position = 0; position < pages.count(); position++) {
      countWait(pages.at(position));
    }
    updateTick = tick;
    hitDensity = reuse.hitDensity();
    reuse.decay(DECAY_PER_UPDATE);
    long densest = Math.clamp(claimBytes / CLAIM_BYTES_PER_THINNING, DENSEST, DENSEST_IF_LARGE);
    if (2L * onePageIn <= densest) {
      thinOut();
    } else if (onePageIn / 2 >= densest && reachBytes() > 4 * REACH * claimBytes) {
      // The claim has shrunk.
      onePageIn = onePageIn / 2;
    }
  }

  Optional<MissCurve> curve() {
    int last = MissCurveSimulator.sizeFor(reachBytes());
    int first = 0;
    while (first < last && simulator.pagesUpTo(first) < FEWEST_PAGES) {
      first++;
    }
    return reads.curve(first, last, onePageIn);
  }

  private long reachBytes() {
    return simulator.sampledBytes() * onePageIn;
  }

  private void makeRoom() {
    if (reachBytes() >= REACH * claimBytes) {
      // One that only the largest sizes hold. Chance lets a few stay to show a longer loop.
      int one = pages.at(pages.count() - 1 - random.nextInt(pages.count() / 4));
      int other = pages.at(pages.count() - 1 - random.nextInt(pages.count() / 4));
      forget(ageOf(one) > ageOf(other) ? one : other);
    } else {
      thinOut();
    }
  }

  private void thinOut() {
    onePageIn = 2 * onePageIn;
    for (int position = pages.count() - 1; position >= 0; position--) {
      if (!includes(pages.hash(pages.at(position)))) {
        forget(pages.at(position));
      }
    }
  }

  private void forget(int page) {
    countWait(page);
    simulator.remove(page);
  }

  /** Counts the time since its last use or the last update, whichever was later. */
  private void countWait(int page) {
    int age = ageOf(page);
    int counted = Math.max(0, age - AccessInfo.ticksBetween(updateTick, tick));
    reuse.addWait(AccessInfo.classOf(pages.access(page)), counted, age);
  }

  private int ageOf(int page) {
    return AccessInfo.age(pages.access(page), tick);
  }
}
