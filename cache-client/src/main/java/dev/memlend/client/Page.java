package dev.memlend.client;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;

/** One thread's room for a page. */
final class Page {
  /** Empty until the first page, since many threads never need one. */
  MemorySegment memory = MemorySegment.NULL;

  PageKey key = new PageKey(new FileId(0, 0), 0);
  int length;

  void reset(PageKey newKey, int newLength) {
    if (memory.byteSize() == 0) {
      memory = MemorySegment.ofArray(new byte[PageKey.PAGE_BYTES]);
    }
    key = newKey;
    length = newLength;
  }

  /** All of it, as a part that has been delivered here. */
  PagePart whole() {
    return new PagePart(key, length, 0, length, memory, 0);
  }
}
