package dev.memlend.sidecar.backend.posix;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.sidecar.task.Scheduler;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Bounds what has been written to a network volume but is still in this node's page cache. Those
 * pages are charged to the sidecar, and the kernel would rather kill it than slow it down.
 * Thread-safe.
 *
 * @param <F> an open file
 */
final class DirtyPages<F> {
  /** Above this, files are synced in the background, the longest dirty first. */
  static final long BACKGROUND_BYTES = 8 << 20;

  /** Above this, a writer waits until its own file is clean, or others' are. */
  static final long LIMIT_BYTES = 32 << 20;

  private static final int PAGE_BYTES = 4096;

  private static final class Account {
    long waitingBytes;
    long syncingBytes;
    long lastEnd = -1;
  }

  private final Consumer<F> sync;
  private final Scheduler background;
  private final Map<F, Account> accounts = new LinkedHashMap<>();
  private long waitingBytes;
  private long syncingBytes;

  /** {@code sync} makes a file's pages clean. */
  DirtyPages(Consumer<F> sync, Scheduler background) {
    this.sync = sync;
    this.background = background;
  }

  /** Call it after a write. It waits for no other file, for as long as the volume takes. */
  void wrote(F file, Extent extent) {
    if (extent.length() == 0) {
      return;
    }
    Account account;
    synchronized (this) {
      account = accounts.computeIfAbsent(file, _ -> new Account());
      long bytes = extent.length() + (extent.start() == account.lastEnd ? 0 : PAGE_BYTES);
      account.lastEnd = extent.end();
      account.waitingBytes += bytes;
      waitingBytes += bytes;
    }
    do {
      var own = startSyncs(file, account);
      if (own != null) {
        own.run();
      }
    } while (awaitRoom(account));
  }

  /** Call it before the file is closed. Not every network file system writes it out then. */
  void released(F file) {
    Account account;
    synchronized (this) {
      account = accounts.get(file);
      if (account == null) {
        return;
      }
      awaitWhile(() -> account.syncingBytes > 0);
      if (account.waitingBytes == 0) {
        return;
      }
      begin(account);
    }
    finish(file, account);
  }

  /**
   * Returns the writer's own sync, if that is due and found no thread. Another file's is left for
   * later, since it may hang.
   */
  private synchronized @Nullable Runnable startSyncs(F writer, Account own) {
    if (isOverLimit() && own.waitingBytes > 0 && own.syncingBytes == 0 && !tryStart(writer, own)) {
      begin(own);
      return () -> finish(writer, own);
    }
    for (var entry : accounts.entrySet()) {
      if (waitingBytes < BACKGROUND_BYTES
          || (entry.getValue().syncingBytes == 0 && !tryStart(entry.getKey(), entry.getValue()))) {
        break;
      }
    }
    return null;
  }

  /** The sync cannot end before the caller has let go of this monitor. */
  private boolean tryStart(F file, Account account) {
    boolean started = background.tryRun(() -> finish(file, account));
    if (started) {
      begin(account);
    }
    return started;
  }

  /** Returns whether the file needs another sync first. */
  private synchronized boolean awaitRoom(Account account) {
    awaitWhile(() -> isOverLimit() && account.syncingBytes > 0);
    return isOverLimit() && account.waitingBytes > 0;
  }

  private synchronized void awaitWhile(BooleanSupplier condition) {
    while (condition.getAsBoolean()) {
      try {
        wait();
      } catch (InterruptedException e) {
        throw new IllegalStateException("no thread that writes is ever interrupted", e);
      }
    }
  }

  private boolean isOverLimit() {
    return waitingBytes + syncingBytes > LIMIT_BYTES;
  }

  private void begin(Account account) {
    account.syncingBytes = account.waitingBytes;
    syncingBytes += account.waitingBytes;
    waitingBytes -= account.waitingBytes;
    account.waitingBytes = 0;
  }

  private void finish(F file, Account account) {
    sync.accept(file);
    end(file, account);
  }

  private synchronized void end(F file, Account account) {
    syncingBytes -= account.syncingBytes;
    account.syncingBytes = 0;
    if (account.waitingBytes == 0) {
      accounts.remove(file, account);
    }
    notifyAll();
  }
}
