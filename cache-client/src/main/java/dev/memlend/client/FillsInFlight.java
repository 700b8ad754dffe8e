package dev.memlend.client;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.PageKey;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/** The pages being read from the volume, so that concurrent misses of one page read it once. */
final class FillsInFlight {
  /**
   * A small random read that is widened to its page costs the volume up to 16 times its bytes, and
   * this process half a millisecond. With more at once, callers would be slower than with no cache.
   */
  static final int MAX_WIDENED = 16;

  private final Semaphore widenings = new Semaphore(MAX_WIDENED);
  private final Map<PageKey, List<CompletableFuture<byte[]>>> followers = new HashMap<>();

  /**
   * Returns the page that another thread is reading, which turns out empty if that fails. Null
   * means that the caller is the one to read it, and must call {@link #finish}.
   */
  synchronized @Nullable CompletableFuture<byte[]> followOrLead(PageKey key) {
    var waiting = followers.putIfAbsent(key, new ArrayList<>());
    if (waiting == null) {
      return null;
    }
    var page = new CompletableFuture<byte[]>();
    waiting.add(page);
    return page;
  }

  /** As {@link #followOrLead}, for a caller that would not read the whole page. */
  synchronized @Nullable CompletableFuture<byte[]> follow(PageKey key) {
    return followers.containsKey(key) ? followOrLead(key) : null;
  }

  /** Whether a random read may fetch whole pages. If so, call {@link #endWidening} after it. */
  boolean tryBeginWidening() {
    return widenings.tryAcquire();
  }

  void endWidening() {
    widenings.release();
  }

  /** Followers get their own copy, as the local tier may have no room for the page. */
  void finish(PageKey key, @Nullable PagePart page) {
    List<CompletableFuture<byte[]>> waiting;
    synchronized (this) {
      waiting = requireNonNull(followers.remove(key));
    }
    if (!waiting.isEmpty()) {
      byte[] bytes =
          page == null
              ? new byte[0]
              : page.target.asSlice(page.targetOffset, page.pageLength).toArray(JAVA_BYTE);
      waiting.forEach(follower -> follower.complete(bytes));
    }
  }
}
