package dev.memlend.agent.store.curve;

import dev.memlend.agent.store.index.EvictionCause;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.stream.IntStream;

/**
 * Counts a claim's reads, and turns the latest into a {@link MissCurve}. Every read is counted
 * under the store's lock. The other methods that change it, and {@link #curve}, run under the lock
 * of whoever samples the reads.
 */
public final class ReadCounts {
  private static final int PERIODS = 4;
  private static final int SAMPLED_PER_PERIOD = 4096;
  private static final int HITS = EvictionCause.values().length;

  /** Real misses correct the sample's, to the extent that it has more than this many. */
  private static final int PRIOR_MISSES = 8;

  private static final class Period {
    final long[] outcomesBefore;

    /** The reads that the sampled ones stand for, by the smallest size that held their page. */
    final double[] bySize = new double[MissCurveSimulator.BEYOND + 1];

    double missed;
    int sampled;

    Period(long[] outcomesBefore) {
      this.outcomesBefore = outcomesBefore;
    }
  }

  /** Misses by cause, and then hits. */
  private final AtomicLongArray outcomes = new AtomicLongArray(HITS + 1);

  private final Deque<Period> periods = new ArrayDeque<>(List.of(new Period(new long[HITS + 1])));

  public void countHit() {
    count(HITS);
  }

  public void countMiss(EvictionCause cause) {
    count(cause.code());
  }

  public long hits() {
    return outcomes.get(HITS);
  }

  public long misses() {
    return IntStream.range(0, HITS).mapToLong(outcomes::get).sum();
  }

  /** A read of a sampled page, which caches of this size and above would have hit. */
  public void sampled(int size, boolean missed, int onePageIn) {
    var period = periods.getLast();
    period.bySize[size] += onePageIn;
    period.missed += missed ? onePageIn : 0;
    period.sampled++;
  }

  /** Due when no sampled read is waiting, so that both counts turn at the same read. */
  public void turnPeriod() {
    if (periods.getLast().sampled >= SAMPLED_PER_PERIOD) {
      periods.addLast(new Period(outcomesSince(new long[HITS + 1])));
      if (periods.size() > PERIODS) {
        periods.removeFirst();
      }
    }
  }

  /** Empty before the first read. */
  public Optional<MissCurve> curve(int firstSize, int lastSize, int onePageIn) {
    long[] counts = outcomesSince(periods.getFirst().outcomesBefore);
    long reads = Arrays.stream(counts).sum();
    long sampled = periods.stream().mapToLong(period -> period.sampled).sum();
    // Hits are mostly of a few hot pages, which a sample may take or leave. Misses are spread
    // wide, so they are what is scaled up, and set against the true number of reads.
    double prior = (double) PRIOR_MISSES * onePageIn;
    double scale =
        (reads - counts[HITS] + prior)
            / (periods.stream().mapToDouble(period -> period.missed).sum() + prior);
    var points = new ArrayDeque<MissCurve.Point>();
    double missed = 0;
    for (int size = MissCurveSimulator.BEYOND; size >= firstSize && sampled > 0; size--) {
      if (size <= lastSize) {
        double hitRatio = Math.max(0, 1 - scale * missed / reads);
        points.addFirst(new MissCurve.Point(MissCurveSimulator.bytesOf(size), hitRatio));
      }
      for (var period : periods) {
        missed += period.bySize[size];
      }
    }
    var misses =
        new MissCurve.Misses(
            counts[EvictionCause.UNKNOWN.code()],
            counts[EvictionCause.EVICTED.code()],
            counts[EvictionCause.RECLAIMED.code()]);
    return reads == 0
        ? Optional.empty()
        : Optional.of(new MissCurve(List.copyOf(points), reads, sampled, misses));
  }

  private void count(int outcome) {
    outcomes.setRelease(outcome, outcomes.getPlain(outcome) + 1);
  }

  private long[] outcomesSince(long[] before) {
    return IntStream.rangeClosed(0, HITS)
        .mapToLong(each -> outcomes.get(each) - before[each])
        .toArray();
  }
}
