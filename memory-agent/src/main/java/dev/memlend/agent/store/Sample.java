package dev.memlend.agent.store;

import java.lang.foreign.MemorySegment;
import java.util.Optional;
import java.util.SplittableRandom;

/**
 * Follows the pages of one claim whose hashes are lowest, whether the store holds them or not, to
 * learn their {@link Worth} and what each size of cache would hit.
 */
final class Sample {
  /** The sample thins out until it stands for this many times the claim's size. */
  private static final int REACH = 10;

  static final int BYTES = SampledPages.BYTES + Reuse.BYTES;

  /** However few pages a claim reads, it samples at most one in 2, or if it is large, one in 16. */
  private static final int DENSEST = 2;

  private static final int DENSEST_IF_LARGE = 16;
  private static final long CLAIM_BYTES_PER_THINNING = 256L << 20;
  private static final int EVENTS_PER_LESSON = 1024;
  private static final float FADE_PER_LESSON = 0.07f;

  /** A cache with fewer sampled pages than this says too little. */
  private static final int FEWEST_PAGES = 12;

  private final SampledPages pages;
  private final Ladder ladder;
  private final Reuse reuse;
  private final RecentReads recent;
  private final SplittableRandom random;
  private volatile Worth worth = Worth.BY_RECENCY;
  private volatile int onePageIn = DENSEST;
  private volatile long claimBytes;
  private int tick;
  private int lessonTick;
  private int eventsSinceLesson;

  Sample(MemorySegment memory, RecentReads recent, SplittableRandom random) {
    this.recent = recent;
    this.random = random;
    pages = new SampledPages(memory);
    reuse = new Reuse(memory.asSlice(SampledPages.BYTES));
    ladder = new Ladder(pages, random);
  }

  /** Thread-safe. */
  boolean includes(int hash) {
    return Integer.toUnsignedLong(hash) * onePageIn < (1L << Integer.SIZE);
  }

  /** Thread-safe. */
  Worth worth() {
    return worth;
  }

  /** Thread-safe. */
  void setClaimBytes(long bytes) {
    claimBytes = Math.max(bytes, PageStore.SEGMENT_BYTES);
  }

  void read(int hash, int stamp, boolean missed) {
    tick = Stamp.tickOf(stamp);
    int page = pages.find(hash);
    if (page == SampledPages.NONE) {
      recent.sampled(missed ? Ladder.BEYOND : Ladder.rungFor(claimBytes), missed, onePageIn);
    } else {
      recent.sampled(ladder.rungOf(page), missed, onePageIn);
      countWait(page);
      reuse.read(Stamp.classOf(pages.stamp(page)), Stamp.age(pages.stamp(page), tick));
      pages.setStamp(page, stamp);
    }
  }

  /** The page was put, or was hit, in which case a smaller cache would have been given it. */
  void hold(int hash, int stamp, int bytes, boolean inScan) {
    tick = Stamp.tickOf(stamp);
    int page = pages.find(hash);
    if (page == SampledPages.NONE) {
      while (pages.count() == SampledPages.CAPACITY) {
        makeRoom();
      }
      if (!includes(hash)) {
        return;
      }
      page = ladder.add(hash, bytes);
    } else {
      countWait(page);
    }
    pages.setStamp(page, stamp);
    ladder.hold(page, onePageIn, inScan ? worth.duringScan(claimBytes / bytes) : worth, tick);
  }

  void remove(int hash) {
    int page = pages.find(hash);
    if (page != SampledPages.NONE) {
      forget(page);
    }
  }

  /** Due after each event. */
  void learn() {
    if (++eventsSinceLesson < EVENTS_PER_LESSON) {
      return;
    }
    eventsSinceLesson = 0;
    for (int position = 0; position < pages.count(); position++) {
      countWait(pages.at(position));
    }
    lessonTick = tick;
    worth = reuse.worth();
    reuse.fade(FADE_PER_LESSON);
    long densest = Math.clamp(claimBytes / CLAIM_BYTES_PER_THINNING, DENSEST, DENSEST_IF_LARGE);
    if (2L * onePageIn <= densest) {
      thinOut();
    } else if (onePageIn / 2 >= densest && reachBytes() > 4 * REACH * claimBytes) {
      // The claim has shrunk.
      onePageIn = onePageIn / 2;
    }
  }

  Optional<MissCurve> curve() {
    int last = Ladder.rungFor(reachBytes());
    int first = 0;
    while (first < last && ladder.pagesUpTo(first) < FEWEST_PAGES) {
      first++;
    }
    return recent.curve(first, last, onePageIn);
  }

  private long reachBytes() {
    return ladder.sampledBytes() * onePageIn;
  }

  private void makeRoom() {
    if (reachBytes() >= REACH * claimBytes) {
      // One that only the largest sizes hold. Chance lets a few stay to show a longer loop.
      int one = pages.at(pages.count() - 1 - random.nextInt(pages.count() / 4));
      int other = pages.at(pages.count() - 1 - random.nextInt(pages.count() / 4));
      forget(Stamp.age(pages.stamp(one), tick) > Stamp.age(pages.stamp(other), tick) ? one : other);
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
    ladder.remove(page);
  }

  /** Counts the time since its last use or the last lesson, whichever was later. */
  private void countWait(int page) {
    int stamp = pages.stamp(page);
    int age = Stamp.age(stamp, tick);
    reuse.waited(
        Stamp.classOf(stamp), Math.max(0, age - Stamp.ticksBetween(lessonTick, tick)), age);
  }
}
