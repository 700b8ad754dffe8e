package dev.memlend.sidecar.fs.node;

import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.task.Scheduler;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Remembers the threads that were just told ESTALE. The kernel tries only once more, so their next
 * open must not fail that way, even if others keep replacing the file: what they look up meanwhile
 * is pinned.
 */
public final class StaleRetryTracker implements AutoCloseable {
  private static final Duration MEMORY = Duration.ofSeconds(2);
  private static final int MAX_THREADS = 1024;

  private final Map<Integer, Retry> byThread = new ConcurrentHashMap<>();
  private final Scheduler scheduler = new Scheduler("retry-sweeper", 1);
  private boolean sweepIsDue;

  private static final class Retry {
    final long sinceNanos = System.nanoTime();
    final boolean opening;
    long claimedBy;
    long pinnedNode = NodeTable.NO_NODE;
    @Nullable FileRef pin;

    Retry(boolean opening) {
      this.opening = opening;
    }

    void unpin() {
      if (pin != null) {
        pin.close();
      }
    }
  }

  public synchronized void refused(Call call) {
    finished(call);
    if (byThread.size() < MAX_THREADS) {
      var operation = call.operation();
      byThread.put(
          call.pid(), new Retry(operation instanceof Open || operation instanceof OpenFolder));
      sweepLater();
    }
  }

  /** Whether another ESTALE could reach the caller. */
  public boolean isRetrying(Call call) {
    return byThread.containsKey(call.pid()) || byThread.size() >= MAX_THREADS;
  }

  /**
   * Whether it was an open that was refused, so that the next one comes by a path that was just
   * looked up.
   */
  public boolean isReopening(Call call) {
    var retry = byThread.get(call.pid());
    return retry != null && retry.opening;
  }

  /** Whether this request is the one second attempt that its thread is due. */
  synchronized boolean claimRetry(Call call) {
    var retry = byThread.get(call.pid());
    if (retry == null) {
      return byThread.size() >= MAX_THREADS;
    }
    if (retry.claimedBy == 0) {
      retry.claimedBy = call.id();
    }
    return retry.claimedBy == call.id();
  }

  /** Whether the second attempt has looked up the request's node. */
  public synchronized boolean hasPinned(Call call) {
    var retry = byThread.get(call.pid());
    return retry != null && retry.pinnedNode == call.node();
  }

  public synchronized void pin(Call call, long node, FileRef file) {
    var retry = byThread.get(call.pid());
    if (retry != null) {
      retry.unpin();
      retry.pin = file.retain();
      retry.pinnedNode = node;
    }
  }

  synchronized @Nullable FileRef retainPin(long node) {
    for (var retry : byThread.values()) {
      if (retry.pin != null && retry.pinnedNode == node) {
        return retry.pin.retain();
      }
    }
    return null;
  }

  public void finished(Call call) {
    if (byThread.containsKey(call.pid())) {
      forget(call.pid());
    }
  }

  private synchronized void forget(int pid) {
    var retry = byThread.remove(pid);
    if (retry != null) {
      retry.unpin();
    }
  }

  private void sweepLater() {
    if (!sweepIsDue && !byThread.isEmpty()) {
      sweepIsDue = true;
      scheduler.after(MEMORY, this::sweep);
    }
  }

  private synchronized void sweep() {
    sweepIsDue = false;
    byThread.forEach(
        (pid, retry) -> {
          if (System.nanoTime() - retry.sinceNanos >= MEMORY.toNanos()) {
            forget(pid);
          }
        });
    sweepLater();
  }

  @Override
  public void close() {
    scheduler.close();
    byThread.keySet().forEach(this::forget);
  }
}
