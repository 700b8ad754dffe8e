package dev.memlend.cli.demo;

import java.time.Duration;

/** One reading of the whole sample through the mount. */
record Pass(String name, long bytes, Duration elapsed, BytesBySource sources) {
  double bytesPerSecond() {
    return bytes * 1e9 / Math.max(1, elapsed.toNanos());
  }
}
