package dev.memlend.client;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;

/** The bytes {@code from} to {@code to} of one page that a read wants, and where they go. */
final class PagePart {
  /** Where the bytes came from. */
  enum Source {
    NOWHERE_YET,
    LOCAL,
    REMOTE,
    VOLUME
  }

  final PageKey key;
  final int pageLength;
  final int from;
  final int to;
  final MemorySegment target;
  final long targetOffset;
  Source source = Source.NOWHERE_YET;

  /** Less than {@link #length} once delivered only if the file was cut short under the read. */
  int deliveredBytes;

  PagePart(PageKey key, int pageLength, int from, int to, MemorySegment target, long targetOffset) {
    this.key = key;
    this.pageLength = pageLength;
    this.from = from;
    this.to = to;
    this.target = target;
    this.targetOffset = targetOffset;
  }

  int length() {
    return to - from;
  }

  long pageOffsetInFile() {
    return key.index() * PageKey.PAGE_BYTES;
  }

  boolean isMissing() {
    return source == Source.NOWHERE_YET;
  }

  /** Copies the part out of an array that is laid out as the whole page. */
  void deliver(byte[] page, Source origin) {
    MemorySegment.copy(page, from, target, JAVA_BYTE, targetOffset, length());
    delivered(length(), origin);
  }

  void delivered(int count, Source origin) {
    deliveredBytes = count;
    source = origin;
  }
}
