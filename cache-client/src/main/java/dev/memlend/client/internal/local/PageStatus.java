package dev.memlend.client.internal.local;

import dev.memlend.client.internal.PageRange;
import io.micrometer.core.instrument.Counter;
import org.jspecify.annotations.Nullable;

/**
 * Whether an agent has a page that is kept here, and how far its first read has got. Reads that go
 * on through a page count as one, since a reader may take it in small pieces.
 *
 * @param firstReadEnd where in the page that read has got to, or 0 if that no longer matters
 * @param agentBytes while the first read lasts, the meter of the agent that the page came from
 */
public record PageStatus(Kind kind, int firstReadEnd, @Nullable Counter agentBytes) {
  /** What is to become of the page. */
  public enum Kind {
    /** Its agent has it, or it is on its way there. */
    PUBLISHED,
    /** No agent is thought to have it, so it is sent at the latest when it is evicted. */
    UNPUBLISHED,
    /** It goes to no agent unless it is read a second time. */
    PROBATIONARY
  }

  public static final PageStatus PUBLISHED = new PageStatus(Kind.PUBLISHED, 0, null);
  public static final PageStatus UNPUBLISHED = new PageStatus(Kind.UNPUBLISHED, 0, null);

  public static PageStatus probationary(int firstReadEnd) {
    return new PageStatus(Kind.PROBATIONARY, firstReadEnd, null);
  }

  public boolean isUnpublished() {
    return kind == Kind.UNPUBLISHED;
  }

  public PageStatus with(Kind next) {
    // Most pages share the two constants, which keeps the index small.
    return firstReadEnd == 0
        ? (next == Kind.PUBLISHED ? PUBLISHED : UNPUBLISHED)
        : new PageStatus(next, firstReadEnd, agentBytes);
  }

  public boolean continuesFirstRead(PageRange read) {
    return firstReadEnd > 0 && read.from() >= firstReadEnd;
  }

  PageStatus after(PageRange read) {
    if (continuesFirstRead(read)) {
      return new PageStatus(kind, read.to(), agentBytes);
    }
    return kind == Kind.PUBLISHED ? PUBLISHED : UNPUBLISHED;
  }
}
