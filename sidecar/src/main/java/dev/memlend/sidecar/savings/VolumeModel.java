package dev.memlend.sidecar.savings;

import static java.util.Objects.requireNonNull;

import java.nio.ByteBuffer;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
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
  static final VolumeModel UNKNOWN = new VolumeModel(Collections.nCopies(SLOTS, Tally.NONE));

  private static final int RECORD_BYTES = SLOTS * 4 * Long.BYTES;

  /** A line through two points of nearly one size would have any slope. */
  private static final double LEAST_SPREAD = 1.5;

  /** Up to 4 KiB, and then four times as much each. */
  static int slotOf(int bytes) {
    int bits = Integer.SIZE - Integer.numberOfLeadingZeros(Math.max(0, bytes - 1) >> 12);
    return Math.min(1 + (bits + 1) / 2, PREFETCHES - 1);
  }

  byte[] toRecord() {
    var out = ByteBuffer.allocate(RECORD_BYTES);
    slots.forEach(
        slot ->
            out.putLong(slot.count())
                .putLong(slot.bytes())
                .putLong(slot.nanos())
                .putLong(slot.typicalNanos()));
    return out.array();
  }

  static VolumeModel ofRecord(byte @Nullable [] record) {
    if (record == null || record.length != RECORD_BYTES) {
      return UNKNOWN;
    }
    var in = ByteBuffer.wrap(record);
    return new VolumeModel(
        Stream.generate(() -> new Tally(in.getLong(), in.getLong(), in.getLong(), in.getLong()))
            .limit(SLOTS)
            .toList());
  }

  boolean isKnown() {
    return slots.stream().anyMatch(slot -> slot.count() > 0);
  }

  /**
   * For each of so many calls at once, on the line between the nearest sizes that were timed. Zero
   * if nothing is known.
   */
  double nanosFor(double bytes, int atOnce) {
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
    return Math.max(atFullSpeed, above == null ? 0 : between(below, above, bytes) / atOnce);
  }

  private static double between(@Nullable Tally below, Tally above, double bytes) {
    if (below == null || bytes <= below.meanBytes() || below.meanBytes() == above.meanBytes()) {
      return (double) (below == null ? above : below).typicalNanos();
    }
    double slope =
        (double) (above.typicalNanos() - below.typicalNanos())
            / (above.meanBytes() - below.meanBytes());
    // Less data takes no longer. If it seemed to, those calls waited for something else.
    return above.typicalNanos() + (bytes - above.meanBytes()) * Math.max(0, slope);
  }
}
