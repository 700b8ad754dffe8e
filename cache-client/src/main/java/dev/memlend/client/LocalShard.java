package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.util.LinkedHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A part of the local tier with its own lock, memory and order of last use. */
final class LocalShard {
  /** After this many, a page is offered again only when it is evicted or the placement changes. */
  static final int MAX_REFUSALS = 6;

  /**
   * What a page that is being stored means to the agents.
   *
   * @param trialEnd if not 0, the page is owed only once a read starts before this byte
   */
  record Standing(boolean owed, int trialEnd) {
    static final Standing COPY = new Standing(false, 0);
    static final Standing OWED = new Standing(true, 0);

    static Standing onTrial(int readTo) {
      return new Standing(false, readTo);
    }
  }

  /** A stored page. The shard's lock guards it. */
  final class Entry {
    private final PageKey key;
    private final int length;
    private final int firstChunk;
    private boolean owed;
    private byte refusals;

    private int trialEnd;
    private PagePart.@Nullable Surplus surplus;

    private Entry(PagePart page, Standing standing) {
      key = page.key;
      length = page.pageLength;
      firstChunk = chunks.store(page.target, page.targetOffset, length);
      owed = standing.owed;
      trialEnd = standing.trialEnd;
      surplus = page.surplus;
    }

    /** Going on through a page is still its first read. */
    private void noteRead(PagePart part) {
      if (surplus != null) {
        part.surplus = part.from >= surplus.from() ? surplus : null;
        surplus = part.surplus == null ? null : new PagePart.Surplus(surplus.agentBytes(), part.to);
      }
      if (trialEnd > 0) {
        part.passedTrial = part.from < trialEnd;
        owed = part.passedTrial;
        trialEnd = part.passedTrial ? 0 : part.to;
      }
    }

    /** If the page is still here and owed, copies it out, and the debt passes to the caller. */
    boolean takeDebt(Page into) {
      synchronized (LocalShard.this) {
        if (!owed) {
          return false;
        }
        owed = false;
        into.reset(key, length);
        chunks.load(firstChunk, 0, length, into.memory, 0);
        return true;
      }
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

  synchronized boolean read(PagePart part) {
    var entry = entries.get(part.key);
    // A file's last page keeps its key when a write further on makes it longer.
    if (entry == null || entry.length != part.pageLength) {
      return false;
    }
    chunks.load(entry.firstChunk, part.from, part.length(), part.target, part.targetOffset);
    part.delivered(part.length(), PagePart.Source.LOCAL);
    entry.noteRead(part);
    return true;
  }

  synchronized boolean contains(PageKey key) {
    return entries.containsKey(key);
  }

  /**
   * Stores the page and returns true, or else evicts an owed page into {@code victim}: the caller
   * sends that on, without the lock, and tries again.
   */
  synchronized boolean putOrEvict(PagePart page, Standing standing, Page victim) {
    var replaced = entries.remove(page.key);
    if (replaced != null) {
      free(replaced);
    }
    while (!chunks.hasRoomFor(page.pageLength) || entries.size() >= maxPages) {
      var eldest = entries.pollFirstEntry().getValue();
      boolean spilled = eldest.takeDebt(victim);
      free(eldest);
      if (spilled) {
        return false;
      }
    }
    entries.put(page.key, new Entry(page, standing));
    return true;
  }

  synchronized boolean owe(PageKey key, boolean refused) {
    var entry = entries.get(key);
    if (entry == null) {
      return false;
    }
    entry.owed = true;
    if (refused && entry.refusals < MAX_REFUSALS) {
      entry.refusals++;
    }
    return true;
  }

  synchronized void oweAll() {
    entries.values().forEach(entry -> entry.owed = entry.trialEnd == 0);
  }

  synchronized void forgetRefusals() {
    entries.values().forEach(entry -> entry.refusals = 0);
  }

  synchronized void addOwedTo(List<Entry> owed) {
    for (var entry : entries.values()) {
      if (entry.owed && entry.refusals < MAX_REFUSALS) {
        owed.add(entry);
      }
    }
  }

  synchronized long usedBytes() {
    return chunks.usedBytes();
  }

  private void free(Entry entry) {
    entry.owed = false;
    chunks.free(entry.firstChunk, entry.length);
  }
}
