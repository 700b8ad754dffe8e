package dev.memlend.agent.store.memory;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;

/**
 * Tells with no system call whether the kernel has dropped part of a segment that is marked
 * MADV_FREE. Each 4 KiB has a canary: the place of a word in it that is not zero. Dropped memory
 * reads as zeros for good, so a canary that is not zero after a copy proves the copy whole. Memory
 * that is all zeros has nothing to lose.
 */
public record Canaries(MemorySegment segment, MemorySegment places) {
  private static final int PAGE_BYTES = 4096;
  private static final short ALL_ZEROS = -1;
  private static final VarHandle WORD = JAVA_LONG.varHandle();

  public static final int BYTES = SegmentPool.SEGMENT_BYTES / PAGE_BYTES * Short.BYTES;

  public void choose(int usedBytes) {
    for (long page = 0; page * PAGE_BYTES < usedBytes; page++) {
      int place = 0;
      while (place < PAGE_BYTES && segment.get(JAVA_LONG, page * PAGE_BYTES + place) == 0) {
        place += Long.BYTES;
      }
      places.setAtIndex(JAVA_SHORT, page, place < PAGE_BYTES ? (short) place : ALL_ZEROS);
    }
  }

  /** Whether what was read from this range before the call was what had been written there. */
  public boolean areIntact(int offset, int bytes) {
    VarHandle.loadLoadFence();
    for (long page = offset / PAGE_BYTES; bytes > 0 && page * PAGE_BYTES < offset + bytes; page++) {
      short place = places.getAtIndex(JAVA_SHORT, page);
      if (place != ALL_ZEROS && segment.get(JAVA_LONG, page * PAGE_BYTES + place) == 0) {
        return false;
      }
    }
    return true;
  }

  /**
   * Takes the pages back from the kernel, which keeps any that is written. Each canary is checked
   * and written in one step, lest the page go in between. False if one has gone already.
   */
  public boolean pin(int usedBytes) {
    for (long page = 0; page * PAGE_BYTES < usedBytes; page++) {
      short place = places.getAtIndex(JAVA_SHORT, page);
      if (place != ALL_ZEROS) {
        long offset = page * PAGE_BYTES + place;
        long word = segment.get(JAVA_LONG, offset);
        if (word == 0 || !WORD.compareAndSet(segment, offset, word, word)) {
          return false;
        }
      }
    }
    return true;
  }
}
