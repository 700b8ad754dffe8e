package dev.memlend.sidecar.savings;

import java.util.List;

/**
 * Sets the time that a mount's calls took against what the volume would have taken. Pure.
 *
 * @param reads by {@link VolumeModel#slotOf}
 * @param questions calls that a metadata cache may have answered, in groups of like duration
 * @param others the remaining calls, each with no more than {@link #MOST_OVERHEAD_NANOS}
 */
record SavingsEstimate(List<Tally> reads, List<Tally> questions, Tally others, VolumeModel volume) {
  /** The kernel's part of a FUSE call, which a server cannot time: see docs/monitoring.md. */
  static final long TRIP_NANOS = 25_000;

  /** Of a call that goes on to the volume, no more than this is taken to be the mount's doing. */
  static final long MOST_OVERHEAD_NANOS = 50_000;

  /** Zero while nothing has been timed on the volume. */
  double seconds() {
    double saved = -others.nanos() - (double) others.count() * TRIP_NANOS;
    for (Tally some : reads) {
      saved +=
          some.count() == 0
              ? 0
              : some.count() * (volume.nanosFor(some.meanBytes()) - TRIP_NANOS) - some.nanos();
    }
    for (Tally some : questions) {
      saved +=
          wasAnswered(some)
              ? some.count() * (volume.nanosFor(0) - TRIP_NANOS) - some.nanos()
              : -Math.min(some.nanos(), some.count() * MOST_OVERHEAD_NANOS)
                  - some.count() * TRIP_NANOS;
    }
    return volume.isKnown() ? saved / 1e9 : 0;
  }

  long calls(long volumeReads) {
    long asked = reads.stream().mapToLong(Tally::count).sum();
    return Math.max(0, asked - volumeReads)
        + questions.stream().filter(this::wasAnswered).mapToLong(Tally::count).sum();
  }

  /** Calls that were much quicker than the volume cannot have waited for it. */
  private boolean wasAnswered(Tally some) {
    return some.count() > 0 && some.meanNanos() < volume.nanosFor(0) / 2;
  }
}
