package dev.memlend.client.internal.version;

/**
 * The time on both clocks: the wall clock to compare with a file's times, and the monotonic one to
 * measure waits.
 */
record Moment(long epochNanos, long monotonicNanos) {
  static Moment now() {
    return new Moment(System.currentTimeMillis() * 1_000_000, System.nanoTime());
  }
}
