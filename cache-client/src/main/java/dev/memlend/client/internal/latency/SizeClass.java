package dev.memlend.client.internal.latency;

/** Latency depends on a read's size, so it is kept apart for each of a few ranges of sizes. */
final class SizeClass {
  static final int COUNT = 4;

  private SizeClass() {}

  static int of(int bytes) {
    return bytes <= 16 << 10 ? 0 : bytes <= 64 << 10 ? 1 : bytes <= 256 << 10 ? 2 : 3;
  }
}
