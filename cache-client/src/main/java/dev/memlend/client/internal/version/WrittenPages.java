package dev.memlend.client.internal.version;

import dev.memlend.protocol.FileId;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * Gives the pages that this mount wrote ids of their own, which no other client can guess. Each
 * write takes a new generation, so a key's bytes never change. Its owner does the locking.
 */
final class WrittenPages {
  private static final int CHUNK_PAGES = 64;

  /**
   * One permit for each chunk, shared by the mount's files: it bounds the heap that they take
   * together.
   */
  private final Semaphore budget;

  private final FileId nonce = FileId.unique();
  private final Map<Long, int[]> chunks = new HashMap<>();
  private final long basePages;
  private int generation;

  /** Pages before {@code basePages} keep the base version's id until they are written. */
  WrittenPages(long basePages, Semaphore budget) {
    this.basePages = basePages;
    this.budget = budget;
  }

  /** Returns false if there is no room to remember it: this map must then be given up. */
  boolean touch(long firstPage, long endPage) {
    if (++generation == Integer.MAX_VALUE) {
      return false;
    }
    for (long page = firstPage; page < endPage; page++) {
      int[] chunk = chunks.get(page / CHUNK_PAGES);
      if (chunk == null) {
        if (!budget.tryAcquire()) {
          return false;
        }
        chunk = new int[CHUNK_PAGES];
        chunks.put(page / CHUNK_PAGES, chunk);
      }
      chunk[(int) (page % CHUNK_PAGES)] = generation;
    }
    return true;
  }

  /** Null for a page that is still the base version's. */
  @Nullable FileId idOf(long page) {
    int[] chunk = chunks.get(page / CHUNK_PAGES);
    int written = chunk == null ? 0 : chunk[(int) (page % CHUNK_PAGES)];
    return written == 0 && page < basePages
        ? null
        : new FileId(nonce.high(), nonce.low() + written);
  }

  void release() {
    budget.release(chunks.size());
    chunks.clear();
  }
}
