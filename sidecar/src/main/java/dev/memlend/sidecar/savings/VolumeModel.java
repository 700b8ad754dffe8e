package dev.memlend.sidecar.savings;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How long the bare volume takes for a call, from calls that were timed on it. Pure.
 *
 * @param slots calls that move no data, then reads by rising {@link #slotOf size}, then prefetches
 */
record VolumeModel(List<Tally> slots) {
  static final int CALLS = 0;
  static final int PREFETCHES = 6;
  static final int SLOTS = 7;

  /** A line through two points of nearly one size would have any slope. */
  private static final double LEAST_SPREAD = 1.5;

  /** Up to 4 KiB, and then four times as much each. */
  static int slotOf(int bytes) {
    int bits = Integer.SIZE - Integer.numberOfLeadingZeros(Math.max(0, bytes - 1) >> 12);
    return Math.min(1 + (bits + 1) / 2, PREFETCHES - 1);
  }

  boolean isKnown() {
    return slots.stream().anyMatch(slot -> slot.count() > 0);
  }

  /** On the line between the nearest sizes that were timed. Zero if nothing is known. */
  double nanosFor(double bytes) {
    Tally below = null;
    Tally above = null;
    for (Tally point : slots.subList(0, PREFETCHES)) {
      boolean isApart =
          point.count() > 0
              && (above == null || point.meanBytes() >= LEAST_SPREAD * above.meanBytes());
      if (isApart && (below == null || requireNonNull(above).meanBytes() < bytes)) {
        below = above;
        above = point;
      }
    }
    Tally prefetches = slots.get(PREFETCHES);
    double atFullSpeed =
        prefetches.bytes() == 0 ? 0 : bytes * prefetches.nanos() / prefetches.bytes();
    return Math.max(atFullSpeed, above == null ? 0 : between(below, above, bytes));
  }

  private static double between(@Nullable Tally below, Tally above, double bytes) {
    if (below == null || bytes <= below.meanBytes() || below.meanBytes() == above.meanBytes()) {
      return (below == null ? above : below).meanNanos();
    }
    double slope =
        (above.meanNanos() - below.meanNanos()) / (above.meanBytes() - below.meanBytes());
    double beyond = bytes - above.meanBytes();
    return above.meanNanos() + beyond * (beyond > 0 ? Math.max(0, slope) : slope);
  }
}
