package dev.memlend.client.internal.local;

import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.ScratchPool;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The pages kept in this process, in native memory, until least recently used. Thread-safe. */
public final class LocalTier {
  private static final Logger LOG = LoggerFactory.getLogger(LocalTier.class);
  private static final int MAX_SHARDS = 8;
  private static final long MIN_SHARD_BYTES = 4 << 20;

  /** The index takes about 150 bytes of heap for a page, and may have a fifth of the heap. */
  private static final int HEAP_BYTES_PER_PAGE = 5 * 150;

  private final Arena arena = Arena.ofShared();
  private final List<LocalShard> shards;
  private final long capacityBytes;

  public LocalTier(long capacityBytes) {
    this(capacityBytes, Runtime.getRuntime().maxMemory() / HEAP_BYTES_PER_PAGE);
  }

  LocalTier(long capacityBytes, long maxPages) {
    if (capacityBytes / PageKey.PAGE_BYTES > maxPages) {
      LOG.warn(
          "The Java heap can index only {} MiB of the {} MiB local cache; raise -Xmx to use it all",
          (maxPages * PageKey.PAGE_BYTES) >> 20,
          capacityBytes >> 20);
    }
    int count =
        capacityBytes < PageKey.PAGE_BYTES
            ? 0
            : Integer.highestOneBit(Math.clamp(capacityBytes / MIN_SHARD_BYTES, 1, MAX_SHARDS));
    var made = new ArrayList<LocalShard>();
    for (int i = 0; i < count; i++) {
      int shardPages = Math.clamp(maxPages / count, 1, Integer.MAX_VALUE);
      made.add(new LocalShard(capacityBytes / count, shardPages, arena));
    }
    shards = List.copyOf(made);
    this.capacityBytes = count == 0 ? 0 : capacityBytes;
  }

  public long capacityBytes() {
    return capacityBytes;
  }

  public boolean isEnabled() {
    return !shards.isEmpty();
  }

  /** Fills the range if its page is here, and returns the page's status before this read. */
  public @Nullable PageStatus read(PageRange range) {
    return isEnabled() ? shardOf(range.key()).read(range) : null;
  }

  public boolean contains(PageKey key) {
    return isEnabled() && shardOf(key).contains(key);
  }

  /** Each unpublished page that has to make way is lent to {@code onEvicted}. */
  public void put(PageRange page, PageStatus status, Consumer<PageRange> onEvicted) {
    PageRange evicted;
    while (isEnabled() && (evicted = shardOf(page.key()).putOrEvict(page, status)) != null) {
      onEvicted.accept(evicted);
      ScratchPool.PAGES.giveBack(evicted.memory());
    }
  }

  /** Notes that a page did not reach its agent. False if it is no longer here. */
  public boolean markUnpublished(PageKey key, boolean refused) {
    return isEnabled() && shardOf(key).markUnpublished(key, refused);
  }

  /** Past refusals no longer count, and the agents of a new claim have none of the pages. */
  public void placementChanged(boolean newClaim) {
    shards.forEach(shard -> shard.placementChanged(newClaim));
  }

  /** The unpublished pages that are worth another offer. */
  public List<LocalShard.Entry> unpublished() {
    var found = new ArrayList<LocalShard.Entry>();
    shards.forEach(shard -> shard.addUnpublishedTo(found));
    return found;
  }

  /** Frees the memory. No page may be read or put after this. */
  public void close() {
    arena.close();
  }

  public long usedBytes() {
    return shards.stream().mapToLong(LocalShard::usedBytes).sum();
  }

  /** A file's pages take turns, so a file as large as the tier still fits. */
  private LocalShard shardOf(PageKey key) {
    return shards.get((int) (key.file().low() + key.index()) & (shards.size() - 1));
  }
}
