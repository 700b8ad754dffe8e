package dev.memlend.client.internal.version;

/**
 * The time on both clocks: the wall clock to compare with a file's times, and the monotonic one to
 * measure waits.
 */
record ClockReading(long epochNanos, long monotonicNanos) {
  static ClockReading now() {
    return new ClockReading(System.currentTimeMillis() * 1_000_000, System.nanoTime());
  }
}
