package dev.memlend.client.simulation;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.StringJoiner;

/**
 * Files are made of cells, and every call starts and ends between two. A cell's first and last
 * eight bytes hold its value, which names the write that made it. Its other bytes mean nothing.
 */
final class Cells {
  static final int BYTES = 8192;
  static final int PER_PAGE = PageKey.PAGE_BYTES / BYTES;

  /** The longest that a read or a write gets. */
  static final int MAX = 20 * PER_PAGE;

  static final long HOLE = 0;
  static final long PAST_END = -1;
  static final long GARBAGE = -2;

  private static final long PER_WRITE = 1 << 16;

  private Cells() {}

  /** Each is unlike any other, so that a cell in the wrong place shows. */
  static long[] of(long write, int count) {
    long[] cells = new long[count];
    Arrays.setAll(cells, i -> write * PER_WRITE + i);
    return cells;
  }

  static long writeOf(long cell) {
    return cell / PER_WRITE;
  }

  static long bytes(int cells) {
    return (long) cells * BYTES;
  }

  static int count(long bytes) {
    if (bytes % BYTES != 0) {
      throw new AssertionError(bytes + " bytes are no whole number of cells");
    }
    return (int) (bytes / BYTES);
  }

  static void put(MemorySegment memory, int index, long value) {
    memory.set(JAVA_LONG_UNALIGNED, bytes(index), value);
    memory.set(JAVA_LONG_UNALIGNED, bytes(index + 1) - Long.BYTES, value);
  }

  static long get(MemorySegment memory, int index) {
    long value = memory.get(JAVA_LONG_UNALIGNED, bytes(index));
    long last = memory.get(JAVA_LONG_UNALIGNED, bytes(index + 1) - Long.BYTES);
    return value == last ? value : GARBAGE;
  }

  static long[] getAll(MemorySegment memory) {
    long[] cells = new long[count(memory.byteSize())];
    Arrays.setAll(cells, i -> get(memory, i));
    return cells;
  }

  static String describe(long... cells) {
    var runs = new StringJoiner(" ", "[", "]");
    for (int start = 0, end = 0; start < cells.length; start = end) {
      while (end < cells.length && name(cells[end]).equals(name(cells[start]))) {
        end++;
      }
      runs.add(name(cells[start]) + (end - start > 1 ? "*" + (end - start) : ""));
    }
    return runs.toString();
  }

  private static String name(long cell) {
    if (cell == HOLE) {
      return "hole";
    }
    return cell == PAST_END ? "end" : cell < 0 ? "garbage" : "w" + writeOf(cell);
  }
}
