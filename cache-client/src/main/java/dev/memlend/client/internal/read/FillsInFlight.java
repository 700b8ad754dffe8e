package dev.memlend.client.internal.read;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.PageRange;
import dev.memlend.protocol.PageKey;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The pages being read from the volume, so that concurrent misses of one page read it once. */
final class FillsInFlight {
  private final Map<PageKey, List<CompletableFuture<byte[]>>> followers = new HashMap<>();

  /**
   * Returns the page that another thread is reading, which turns out empty if that fails. If there
   * is none and {@code lead} is set, others follow the caller, who must call {@link #finish}.
   */
  synchronized @Nullable CompletableFuture<byte[]> join(PageKey key, boolean lead) {
    var waiting = lead ? followers.putIfAbsent(key, new ArrayList<>()) : followers.get(key);
    if (waiting == null) {
      return null;
    }
    waiting.add(new CompletableFuture<>());
    return waiting.getLast();
  }

  synchronized boolean contains(PageKey key) {
    return followers.containsKey(key);
  }

  /** Followers get their own copy, as the local tier may have no room for the page. */
  void finish(PageKey key, @Nullable PageRange page) {
    List<CompletableFuture<byte[]>> waiting;
    synchronized (this) {
      waiting = requireNonNull(followers.remove(key));
    }
    if (!waiting.isEmpty()) {
      byte[] bytes = page == null ? new byte[0] : page.slice().toArray(JAVA_BYTE);
      waiting.forEach(follower -> follower.complete(bytes));
    }
  }
}
