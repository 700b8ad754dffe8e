package dev.memlend.client.internal.local;

import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.ScratchPool;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.util.LinkedHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A part of the local tier with its own lock, memory and order of last use. */
public final class LocalShard {
  /** After this many, a page is offered again only when it is evicted or the placement changes. */
  public static final int MAX_REFUSALS = 6;

  /** A stored page. The shard's lock guards it. */
  public final class Entry {
    private final PageKey key;
    private final int length;
    private final int firstChunk;
    private PageStatus status;
    private byte refusals;

    private Entry(PageRange page, PageStatus status) {
      key = page.key();
      length = page.pageLength();
      firstChunk = chunks.store(page.memory(), page.offset(), length);
      this.status = status;
    }

    /**
     * If the page is still here and unpublished, returns a copy, which the caller must publish and
     * then give back to {@link ScratchPool#PAGES}.
     */
    public @Nullable PageRange takeForPublishing() {
      synchronized (LocalShard.this) {
        if (!status.isUnpublished()) {
          return null;
        }
        status = status.with(PageStatus.Kind.PUBLISHED);
        var copy = PageRange.whole(key, length, ScratchPool.PAGES.take(), 0);
        chunks.load(firstChunk, 0, length, copy.memory(), 0);
        return copy;
      }
    }

    private void markUnpublished() {
      status = status.with(PageStatus.Kind.UNPUBLISHED);
    }
  }

  private final ChunkStore chunks;
  private final int maxPages;
  private final LinkedHashMap<PageKey, Entry> entries =
      new LinkedHashMap<>(16, 0.75f, /* accessOrder= */ true);

  /** The capacity must hold at least one whole page. */
  LocalShard(long capacityBytes, int maxPages, Arena arena) {
    chunks = new ChunkStore(capacityBytes, arena);
    this.maxPages = maxPages;
  }

  synchronized @Nullable PageStatus read(PageRange range) {
    var entry = entries.get(range.key());
    // A file's last page keeps its key when a write further on makes it longer.
    if (entry == null || entry.length != range.pageLength()) {
      return null;
    }
    chunks.load(entry.firstChunk, range.from(), range.length(), range.memory(), range.offset());
    var before = entry.status;
    entry.status = before.after(range);
    return before;
  }

  synchronized boolean contains(PageKey key) {
    return entries.containsKey(key);
  }

  /**
   * Stores the page and returns null, or else evicts an unpublished page and returns that: the
   * caller publishes it, without the lock, and tries again.
   */
  synchronized @Nullable PageRange putOrEvict(PageRange page, PageStatus status) {
    var replaced = entries.remove(page.key());
    if (replaced != null) {
      free(replaced);
    }
    while (!chunks.hasRoomFor(page.pageLength()) || entries.size() >= maxPages) {
      var eldest = entries.pollFirstEntry().getValue();
      var unpublished = eldest.takeForPublishing();
      free(eldest);
      if (unpublished != null) {
        return unpublished;
      }
    }
    entries.put(page.key(), new Entry(page, status));
    return null;
  }

  synchronized boolean markUnpublished(PageKey key, boolean refused) {
    var entry = entries.get(key);
    if (entry == null) {
      return false;
    }
    entry.markUnpublished();
    if (refused && entry.refusals < MAX_REFUSALS) {
      entry.refusals++;
    }
    return true;
  }

  synchronized void placementChanged(boolean newClaim) {
    for (var entry : entries.values()) {
      entry.refusals = 0;
      if (newClaim && entry.status.kind() == PageStatus.Kind.PUBLISHED) {
        entry.markUnpublished();
      }
    }
  }

  synchronized void addUnpublishedTo(List<Entry> found) {
    for (var entry : entries.values()) {
      if (entry.status.isUnpublished() && entry.refusals < MAX_REFUSALS) {
        found.add(entry);
      }
    }
  }

  synchronized long usedBytes() {
    return chunks.usedBytes();
  }

  private void free(Entry entry) {
    // The publisher may still hold the entry, and must not read chunks that are now another's.
    entry.status = PageStatus.PUBLISHED;
    chunks.free(entry.firstChunk, entry.length);
  }
}
