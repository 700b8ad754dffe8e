package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import io.micrometer.core.instrument.Counter;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** The bytes {@code from} to {@code to} of one page that a read wants, and where they go. */
final class PagePart {
  /** Where the bytes came from, fastest first. */
  enum Source {
    NOWHERE_YET,
    LOCAL,
    REMOTE,
    VOLUME
  }

  /** Why no cache had the bytes. */
  enum Cause {
    UNCLAIMED,
    UNREACHABLE,
    ABSENT,
    DAMAGED,
    CHANGING,
    WRITTEN,
    UNVERSIONED
  }

  /** The end of a page that an agent sent with the part that a stream wanted. */
  record Surplus(Counter agentBytes, int from) {}

  final PageKey key;
  final int pageLength;
  final int from;
  final int to;
  final MemorySegment target;
  final long targetOffset;
  Source source = Source.NOWHERE_YET;
  Cause cause = Cause.UNCLAIMED;

  /** Less than {@link #length} once delivered only if the file was cut short under the read. */
  int deliveredBytes;

  /** No other client knows its key. */
  boolean isPrivate;

  /** The {@link dev.memlend.protocol.Hint}s to send with it. */
  int hints;

  /** Of a scan, which would only push everything else out of the local tier. */
  boolean passing;

  /** Its agent is to be asked for it. */
  boolean due = true;

  /** The whole page is being fetched, and not only what holds the part. */
  boolean widened;

  /** Its agent has been told to forget the page. */
  boolean taken;

  /** Another client is reading the page from the volume. */
  boolean awaited;

  /** An agent is there to take the page. */
  boolean hasTaker;

  /** False for a page that has to be read again before it goes to an agent. */
  boolean admitted = true;

  /** Of a page that was just filled and is not admitted: where its first read ended. Else 0. */
  int trialEnd;

  /** Other reads may be waiting for this one to fill the page. */
  boolean leads;

  /** Set by the local tier if this is that second read. */
  boolean passedTrial;

  /** Set if the local tier has the bytes only because they came along with the read before. */
  @Nullable Surplus surplus;

  /** An agent that should have a copy of this hot page, and was found to lack it. */
  @Nullable AgentLink lacksCopy;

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

  boolean isWhole() {
    return length() == pageLength;
  }

  long pageOffsetInFile() {
    return key.index() * PageKey.PAGE_BYTES;
  }

  boolean isMissing() {
    return source == Source.NOWHERE_YET;
  }

  /** Copies the part out of memory that is laid out as the whole page. */
  void deliver(MemorySegment page, Source origin) {
    MemorySegment.copy(page, from, target, targetOffset, length());
    delivered(length(), origin);
  }

  void delivered(int count, Source origin) {
    deliveredBytes = count;
    source = origin;
  }
}
