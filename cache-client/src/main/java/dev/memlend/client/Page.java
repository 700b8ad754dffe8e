package dev.memlend.client;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;

/** Room for a page, from {@link #reset} to {@link #release}. One thread uses it at a time. */
final class Page {
  private static final ScratchPool<MemorySegment> POOL =
      new ScratchPool<>(() -> MemorySegment.ofArray(new byte[PageKey.PAGE_BYTES]));

  MemorySegment memory = MemorySegment.NULL;

  PageKey key = new PageKey(new FileId(0, 0), 0);
  int length;

  void reset(PageKey newKey, int newLength) {
    if (memory.byteSize() == 0) {
      memory = POOL.take();
    }
    key = newKey;
    length = newLength;
  }

  void release() {
    if (memory.byteSize() > 0) {
      POOL.giveBack(memory);
      memory = MemorySegment.NULL;
    }
  }

  /** All of it, as a part that has been delivered here. */
  PagePart whole() {
    return new PagePart(key, length, 0, length, memory, 0);
  }
}
