package dev.memlend.operator.insight.dashboard;

import java.util.Arrays;
import java.util.Map;

/** The latest rows of a few series, in memory of a fixed size. Not thread-safe. */
final class RingBuffer {
  private final long[] times;
  private final float[] values;
  private final int width;
  private int next;
  private int size;

  RingBuffer(int capacity, int width) {
    times = new long[capacity];
    values = new float[capacity * width];
    this.width = width;
  }

  /** Does nothing if the last row is younger than the step. NaN stands for an unknown value. */
  void add(long millis, long stepMillis, float[] row) {
    if (size > 0 && millis - times[Math.floorMod(next - 1, times.length)] < stepMillis) {
      return;
    }
    times[next] = millis;
    System.arraycopy(row, 0, values, next * width, width);
    next = (next + 1) % times.length;
    size = Math.min(size + 1, times.length);
  }

  void copyTo(Map<Long, float[]> rows) {
    for (int i = 0; i < size; i++) {
      rows.put(times[i], Arrays.copyOfRange(values, i * width, (i + 1) * width));
    }
  }
}
