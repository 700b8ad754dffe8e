package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The pages kept in this process, in native memory; the least recently used go first. A page is
 * <em>owed</em> while no agent is thought to hold it, and an owed page is handed on when it is
 * evicted. Thread-safe.
 */
final class LocalTier {
  private static final Logger LOG = LoggerFactory.getLogger(LocalTier.class);
  private static final int MAX_SHARDS = 8;
  private static final long MIN_SHARD_BYTES = 4 << 20;

  /** The index takes about 150 bytes of heap for a page, and may have a fifth of the heap. */
  private static final int HEAP_BYTES_PER_PAGE = 5 * 150;

  private final List<LocalShard> shards;
  private final long capacityBytes;

  LocalTier(long capacityBytes, Arena arena) {
    this(capacityBytes, Runtime.getRuntime().maxMemory() / HEAP_BYTES_PER_PAGE, arena);
  }

  LocalTier(long capacityBytes, long maxPages, Arena arena) {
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

  long capacityBytes() {
    return capacityBytes;
  }

  boolean isEnabled() {
    return !shards.isEmpty();
  }

  /** Delivers the part, if its page is here. */
  boolean read(PagePart part) {
    return isEnabled() && shardOf(part.key).read(part);
  }

  boolean contains(PageKey key) {
    return isEnabled() && shardOf(key).contains(key);
  }

  /** Each owed page that has to make way passes through {@code victim} to {@code spill}. */
  void put(PagePart page, LocalShard.Standing standing, Page victim, Consumer<Page> spill) {
    var shard = shardOf(page.key);
    while (!shard.putOrEvict(page, standing, victim)) {
      spill.accept(victim);
    }
  }

  /** Notes that a page did not reach its agent. False if it is no longer here. */
  boolean owe(PageKey key, boolean refused) {
    return isEnabled() && shardOf(key).owe(key, refused);
  }

  void oweAll() {
    shards.forEach(LocalShard::oweAll);
  }

  void forgetRefusals() {
    shards.forEach(LocalShard::forgetRefusals);
  }

  /** The owed pages that are worth another offer. */
  List<LocalShard.Entry> owed() {
    var owed = new ArrayList<LocalShard.Entry>();
    shards.forEach(shard -> shard.addOwedTo(owed));
    return owed;
  }

  long usedBytes() {
    return shards.stream().mapToLong(LocalShard::usedBytes).sum();
  }

  /** A file's pages take turns, so a file as large as the tier still fits. */
  private LocalShard shardOf(PageKey key) {
    return shards.get((int) (key.file().low() + key.index()) & (shards.size() - 1));
  }
}
