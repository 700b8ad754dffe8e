package dev.memlend.client;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;

/** One thread's room for a page and its sealed form: on the heap, where AES-GCM is fastest. */
final class Page {
  final byte[] bytes = new byte[PageKey.PAGE_BYTES];
  final byte[] sealed = new byte[FrameHeader.MAX_VALUE_BYTES];
  final MemorySegment memory = MemorySegment.ofArray(bytes);
  PageKey key = new PageKey(new FileId(0, 0), 0);
  int length;

  void reset(PageKey newKey, int newLength) {
    key = newKey;
    length = newLength;
  }
}
