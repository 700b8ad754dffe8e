package dev.memlend.linux;

import java.util.concurrent.TimeUnit;

/** A time as file systems keep it. */
public record Timestamp(long seconds, int nanos) {
  /** Asks {@link Attributes#setTimes} for the present. */
  public static final Timestamp NOW = new Timestamp(0, (1 << 30) - 1);

  /** Asks {@link Attributes#setTimes} for no change. */
  public static final Timestamp OMIT = new Timestamp(0, (1 << 30) - 2);

  public static Timestamp ofEpochNanos(long nanos) {
    return new Timestamp(Math.floorDiv(nanos, 1_000_000_000), Math.floorMod(nanos, 1_000_000_000));
  }

  public static Timestamp ofClock() {
    return ofEpochNanos(TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis()));
  }

  /** Wraps around outside the years 1678 to 2262. */
  public long epochNanos() {
    return seconds * 1_000_000_000 + nanos;
  }
}
