package dev.memlend.client.internal;

import dev.memlend.client.PageSource;

/**
 * A source that confirms its fills after the read has returned. {@link #isUnchanged} is asked only
 * when there is no room to hold a fill until then.
 */
public interface DeferringSource extends PageSource {
  /** Whether the last {@link #read} gave bytes that are no older than the pages' ids. */
  boolean wasFill();

  /** Takes charge of the pages of the last {@link #read}. */
  void defer(UnconfirmedFill pages);

  /** Confirms what has been deferred so far. */
  void confirm();
}
