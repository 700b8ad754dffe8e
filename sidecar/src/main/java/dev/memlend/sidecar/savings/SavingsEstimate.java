package dev.memlend.sidecar.savings;

import java.util.List;
import java.util.stream.Stream;

/**
 * Sets the time that a mount's calls took against what the volume would have taken. Pure.
 *
 * @param reads by {@link VolumeModel#slotOf}
 * @param readaheads the same, of reads that the kernel makes ahead of a reader
 * @param questions calls that a metadata cache may have answered, grouped by their time in the
 *     volume
 * @param overhead all calls but reads, with the time that they spent outside the volume
 * @param fetches the reads of the volume that callers waited for
 */
record SavingsEstimate(
    List<Tally> reads,
    List<Tally> readaheads,
    List<Tally> questions,
    Tally overhead,
    List<Tally> fetches,
    VolumeModel volume) {
  /** The kernel's part of a FUSE call, which a server cannot time: see docs/monitoring.md. */
  private static final long TRIP_NANOS = 25_000;

  /** The kernel asks for the next window of a file while a reader still waits for this one. */
  private static final int READAHEADS_AT_ONCE = 2;

  /** Zero while nothing has been timed on the volume. */
  double seconds() {
    double saved = -overhead.nanos() - (double) overhead.count() * TRIP_NANOS;
    saved += reads.stream().mapToDouble(some -> nanosSavedBy(some, 1)).sum();
    saved += readaheads.stream().mapToDouble(some -> nanosSavedBy(some, READAHEADS_AT_ONCE)).sum();
    saved +=
        answered().mapToDouble(some -> some.count() * volume.nanosFor(0, 1) - some.nanos()).sum();
    // A miss that the volume was slow to answer would have been as slow without the cache.
    saved +=
        fetches.stream()
            .mapToDouble(some -> (double) some.nanos() - some.count() * some.typicalNanos())
            .sum();
    return volume.isKnown() ? saved / 1e9 : 0;
  }

  long calls(long volumeReads) {
    long asked = Stream.concat(reads.stream(), readaheads.stream()).mapToLong(Tally::count).sum();
    return Math.max(0, asked - volumeReads) + answered().mapToLong(Tally::count).sum();
  }

  private double nanosSavedBy(Tally some, int atOnce) {
    return some.count() == 0
        ? 0
        : some.count() * (volume.nanosFor(some.meanBytes(), atOnce) - TRIP_NANOS)
            - (double) some.nanos() / atOnce;
  }

  /** Calls that were much quicker than the volume cannot have waited for it. */
  private Stream<Tally> answered() {
    return questions.stream()
        .filter(some -> some.count() > 0 && some.meanNanos() < volume.nanosFor(0, 1) / 2);
  }
}
