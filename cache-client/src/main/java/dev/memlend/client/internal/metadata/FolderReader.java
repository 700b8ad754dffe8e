package dev.memlend.client.internal.metadata;

import dev.memlend.client.internal.RecordStore;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads one folder from the volume into pages. It blocks, so it is for a background thread. */
final class FolderReader {
  private static final Logger LOG = LoggerFactory.getLogger(FolderReader.class);

  /** How long an unfinished head keeps others from listing the folder too. */
  static final long LEASE_MILLIS = 10_000;

  /** Beyond this a listing's index takes much of the heap, so a process makes one at a time. */
  private static final int MANY_NAMES = 1 << 17;

  private static final Semaphore LARGE_LISTINGS = new Semaphore(1);
  private static final long MOST_NAMES = Runtime.getRuntime().maxMemory() / 64;
  private static final int LONGEST_DETAIL = 4096;
  private static final Duration WAIT_FOR_ROOM = Duration.ofSeconds(1);

  private final int device;
  private final OwnChanges changes;
  private final MetadataMemory memory;
  private final RecordStore records;
  private final Executor stats;
  private volatile boolean stopped;

  FolderReader(
      int device, OwnChanges changes, MetadataMemory memory, RecordStore records, Executor stats) {
    this.device = device;
    this.changes = changes;
    this.memory = memory;
    this.records = records;
    this.stats = stats;
  }

  /** Lists the folder and shares the result. Null if it was given up. */
  @Nullable ListingHead read(VolumeTree tree, FolderKey key) throws ErrnoException {
    var reading = changes.startReading(key.scope());
    var writer = new ListingWriter(this::keepPage);
    boolean isLarge = false;
    try (var folder = tree.open(key.path())) {
      if (folder.stat().identity().inode() != key.inode()) {
        throw new ErrnoException(Errno.ESTALE);
      }
      long leasedMillis = reading.epochMillis() - LEASE_MILLIS / 4;
      for (var batch = folder.list(0); !batch.isEmpty(); ) {
        if (!isLarge && writer.names() > MANY_NAMES) {
          if (!LARGE_LISTINGS.tryAcquire()) {
            return null;
          }
          isLarge = true;
        }
        addAll(examineAll(folder, batch), writer, key);
        if (stopped) {
          return null;
        }
        var now = changes.startReading(key.scope());
        if (now.epochMillis() - leasedMillis > LEASE_MILLIS / 2) {
          leasedMillis = now.epochMillis();
          share(key.headKey(), writer.unfinished(now).toBytes());
        }
        batch = folder.list(batch.getLast().next());
      }
      var head = writer.finish(reading);
      share(key.headKey(), head.toBytes());
      return head;
    } finally {
      LARGE_LISTINGS.release(isLarge ? 1 : 0);
    }
  }

  void stop() {
    stopped = true;
  }

  private static void addAll(List<Entry> entries, ListingWriter writer, FolderKey key)
      throws ErrnoException {
    for (var entry : entries) {
      if (writer.isFull() || writer.names() >= MOST_NAMES) {
        LOG.warn("Not caching {}: it has over {} names", key.path(), writer.names());
        throw new ErrnoException(Errno.ENOSPC);
      }
      writer.add(entry);
    }
  }

  private List<Entry> examineAll(VolumeTree.Folder folder, List<Entry> batch)
      throws ErrnoException {
    var results = new ArrayList<CompletableFuture<Entry>>();
    for (var entry : batch) {
      results.add(
          entry.stat() != null || entry.isDotOrDotDot()
              ? CompletableFuture.completedFuture(
                  entry.name().equals(Name.DOT)
                      ? entry.with(folder.stat(), folder.detail())
                      : entry)
              : CompletableFuture.supplyAsync(() -> examine(folder, entry), stats));
    }
    return results.stream().map(CompletableFuture::join).toList();
  }

  /** An entry that cannot be shared stays without attributes, and its lookups ask the volume. */
  private Entry examine(VolumeTree.Folder folder, Entry entry) {
    try {
      var examined = stopped ? entry : folder.examine(entry);
      var stat = examined.stat();
      return stat != null
              && stat.identity().device() == device
              && examined.detail().length() <= LONGEST_DETAIL
          ? examined
          : entry;
    } catch (ErrnoException _) {
      return entry;
    }
  }

  private void keepPage(PageKey key, byte[] page) {
    memory.put(key, page, page.length);
    share(key, page);
  }

  private void share(PageKey key, byte[] record) {
    if (!stopped) {
      records.put(key, record, new WaitBudget(WAIT_FOR_ROOM));
    }
  }
}
