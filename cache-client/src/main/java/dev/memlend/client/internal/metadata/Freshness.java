package dev.memlend.client.internal.metadata;

import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.Stat;
import java.time.Duration;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Says whether a reading may still be used, by the volume's settings of the moment. */
final class Freshness {
  /** A reading from further in the future comes from a wrong clock, and would outlast its TTL. */
  private static final long TOLERANCE_MILLIS = 1000;

  /** Changes with the layout of a record. */
  private static final String FORMAT_TAG = "\0m1";

  private record Terms(VolumeSettings settings, String scope, long lifetimeMillis) {}

  private final Supplier<VolumeSettings> settings;
  private final String volumeShape;
  private final long heldAboveMillis;
  private final LongSupplier clock;
  private volatile @Nullable Terms terms;

  Freshness(Supplier<VolumeSettings> settings, Stat top, Duration heldAbove, LongSupplier clock) {
    this.settings = settings;
    // Kernels differ in whether they report birth times, which are part of a file's identity.
    volumeShape = top.identity().inode() + (top.identity().birthNanos() == 0 ? "" : "b");
    heldAboveMillis = heldAbove.toMillis();
    this.clock = clock;
  }

  boolean isEnabled() {
    return terms().lifetimeMillis > 0;
  }

  String scope() {
    return terms().scope;
  }

  boolean allows(Reading reading) {
    var now = terms();
    long age = clock.getAsLong() - reading.epochMillis();
    return reading.scope().equals(now.scope)
        && age > -TOLERANCE_MILLIS
        && Math.max(0, age) < now.lifetimeMillis;
  }

  /** Joins texts so that no others give the same. */
  static String joined(String first, String... rest) {
    var text = new StringBuilder(first);
    for (String field : rest) {
      text.append('/').append(field.length()).append(':').append(field);
    }
    return text.toString();
  }

  private Terms terms() {
    var volume = settings.get();
    var known = terms;
    if (known == null || !known.settings.equals(volume)) {
      known =
          new Terms(
              volume,
              joined(FORMAT_TAG, volume.identity(), volume.revision(), volumeShape),
              volume.metadataTtl().seconds() * 1000 - heldAboveMillis);
      terms = known;
    }
    return known;
  }
}
