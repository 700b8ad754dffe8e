package dev.memlend.client;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;

/** One thread's room for a page. */
final class Page {
  final MemorySegment memory = MemorySegment.ofArray(new byte[PageKey.PAGE_BYTES]);
  PageKey key = new PageKey(new FileId(0, 0), 0);
  int length;

  void reset(PageKey newKey, int newLength) {
    key = newKey;
    length = newLength;
  }

  /** All of it, as a part that has been delivered here. */
  PagePart whole() {
    return new PagePart(key, length, 0, length, memory, 0);
  }
}
