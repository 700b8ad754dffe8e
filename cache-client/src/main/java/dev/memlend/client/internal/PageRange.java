package dev.memlend.client.internal;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;

/**
 * The bytes {@code from} to {@code to} of one page, and their place in memory.
 *
 * @param pageLength short only for a file's last page
 * @param offset where in {@code memory} the byte {@code from} belongs
 */
public record PageRange(
    PageKey key, int pageLength, int from, int to, MemorySegment memory, int offset) {
  public static PageRange whole(PageKey key, int length, MemorySegment memory, int offset) {
    return new PageRange(key, length, 0, length, memory, offset);
  }

  public int length() {
    return to - from;
  }

  public boolean isWhole() {
    return length() == pageLength;
  }

  /** The place in the file of that byte of the page. */
  public long inFile(int position) {
    return key.index() * PageKey.PAGE_BYTES + position;
  }

  public MemorySegment slice() {
    return memory.asSlice(offset, length());
  }

  /** Copies this range's bytes out of the whole page. */
  public void copyFrom(PageRange page) {
    MemorySegment.copy(page.memory, (long) page.offset + from, memory, offset, length());
  }
}
