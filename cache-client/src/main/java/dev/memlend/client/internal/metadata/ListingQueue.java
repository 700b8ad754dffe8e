package dev.memlend.client.internal.metadata;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.linux.ErrnoException;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BiConsumer;
import java.util.function.LongSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Has folders listed in the background, so that no caller waits for names that it did not ask for.
 * Thread-safe.
 */
final class ListingQueue {
  private static final Logger LOG = LoggerFactory.getLogger(ListingQueue.class);

  private static final int MAX_PENDING = 4096;

  /** A folder whose listings do not last is being listed for at most a tenth of the time. */
  private static final int PAUSE_FACTOR = 9;

  private static final long LEAST_PAUSE_MILLIS = 5000;
  private static final long PAUSE_AFTER_FAILURE_MILLIS = 60_000;

  private record PauseOf(FolderKey folder) {}

  private final FolderReader reader;
  private final MetadataMemory memory;
  private final Executor threads;
  private final LongSupplier clock;
  private final BiConsumer<FolderKey, ListingHead> onListed;
  private final Set<FolderKey> pending = new HashSet<>();

  ListingQueue(
      FolderReader reader,
      MetadataMemory memory,
      Executor threads,
      LongSupplier clock,
      BiConsumer<FolderKey, ListingHead> onListed) {
    this.reader = reader;
    this.memory = memory;
    this.threads = threads;
    this.clock = clock;
    this.onListed = onListed;
  }

  synchronized boolean isPending(FolderKey folder) {
    return pending.contains(folder);
  }

  synchronized int size() {
    return pending.size();
  }

  /** It does nothing if the folder was listed lately, or too many are waiting. */
  void request(VolumeTree tree, FolderKey folder) {
    Long pauseEnd = memory.get(new PauseOf(folder), Long.class);
    if ((pauseEnd != null && clock.getAsLong() < pauseEnd) || !tryAdd(folder)) {
      return;
    }
    try {
      threads.execute(() -> list(tree, folder));
    } catch (RejectedExecutionException | OutOfMemoryError _) {
      remove(folder);
    }
  }

  synchronized void awaitEmpty(WaitBudget budget) {
    while (!pending.isEmpty() && budget.waitOn(this)) {
      // The end of each one notifies.
    }
  }

  private void list(VolumeTree tree, FolderKey folder) {
    long start = clock.getAsLong();
    long leastPause = LEAST_PAUSE_MILLIS;
    try {
      var head = reader.read(tree, folder);
      if (head != null) {
        onListed.accept(folder, head);
      }
    } catch (ErrnoException | RejectedExecutionException e) {
      LOG.debug("Cannot list {}: {}", folder.path(), e.getMessage());
      leastPause = PAUSE_AFTER_FAILURE_MILLIS;
    } finally {
      long end = clock.getAsLong();
      memory.put(new PauseOf(folder), end + Math.max(leastPause, PAUSE_FACTOR * (end - start)), 0);
      remove(folder);
    }
  }

  private synchronized boolean tryAdd(FolderKey folder) {
    return pending.size() < MAX_PENDING && pending.add(folder);
  }

  private synchronized void remove(FolderKey folder) {
    pending.remove(folder);
    notifyAll();
  }
}
