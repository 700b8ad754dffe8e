package dev.memlend.client.internal;

import dev.memlend.protocol.Hint;

/** What a read needs to know about the prefetching of its file, and has to tell it. Thread-safe. */
public interface PrefetchProgress {
  /** For a file that is not prefetched. */
  PrefetchProgress NONE = new PrefetchProgress() {};

  /** Whether the file is a large one that has had large reads. */
  default boolean isTracked() {
    return false;
  }

  /** Whether reads have missed lately, so that the file is being brought into the agents. */
  default boolean isPrefetching() {
    return false;
  }

  /** Whether this client has read the page from the volume for a reader that has yet to come. */
  default boolean isUnread(long page) {
    return false;
  }

  /** The page's agent has counted the prefetch as its read, and must not count it twice. */
  default int hintFor(long page) {
    return isUnread(page) ? Hint.UNCOUNTED : Hint.NONE;
  }

  /** Says that a reader has had what it wanted of such a page. */
  default void noteConsumed(long page) {}

  /** Says that no cache had a page, and that its agent would take it. */
  default void noteMiss() {}
}
