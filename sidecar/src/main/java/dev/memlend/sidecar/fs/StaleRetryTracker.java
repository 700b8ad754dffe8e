package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.NodeTable;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Remembers the threads that were just told ESTALE. The kernel tries only once more, so their next
 * open must not fail that way, even if others keep replacing the file: what they look up meanwhile
 * is pinned.
 */
final class StaleRetryTracker implements AutoCloseable {
  private static final Duration MEMORY = Duration.ofSeconds(2);
  private static final int MAX_THREADS = 1024;

  private final Map<Integer, Retry> byThread = new ConcurrentHashMap<>();
  private final Scheduler scheduler;
  private boolean sweepIsDue;

  private static final class Retry {
    final long sinceNanos = System.nanoTime();
    final boolean opening;
    long claimedBy;
    long pinnedNode = NodeTable.NO_NODE;
    Descriptor pin = new Descriptor(-1);

    Retry(boolean opening) {
      this.opening = opening;
    }
  }

  StaleRetryTracker(Scheduler scheduler) {
    this.scheduler = scheduler;
  }

  synchronized void refused(Request request) {
    finished(request);
    if (byThread.size() < MAX_THREADS) {
      byThread.put(request.pid(), new Retry(request.op() == Op.OPEN || request.op() == Op.OPENDIR));
      sweepLater();
    }
  }

  /** Whether another ESTALE could reach the caller. */
  boolean isRetrying(Request request) {
    return byThread.containsKey(request.pid()) || byThread.size() >= MAX_THREADS;
  }

  /**
   * Whether it was an open that was refused, so that the next one comes by a path that was just
   * looked up.
   */
  boolean isReopening(Request request) {
    var retry = byThread.get(request.pid());
    return retry != null && retry.opening;
  }

  /** Whether this request is the one second attempt that its thread is due. */
  synchronized boolean claimRetry(Request request) {
    var retry = byThread.get(request.pid());
    if (retry == null) {
      return byThread.size() >= MAX_THREADS;
    }
    if (retry.claimedBy == 0) {
      retry.claimedBy = request.id();
    }
    return retry.claimedBy == request.id();
  }

  /** Whether the second attempt has looked up the request's node. */
  synchronized boolean hasPinned(Request request) {
    var retry = byThread.get(request.pid());
    return retry != null && retry.pinnedNode == request.node();
  }

  synchronized void pin(Request request, long node, Descriptor file) {
    var retry = byThread.get(request.pid());
    if (retry != null) {
      retry.pin.close();
      retry.pin = new Descriptor(file.release());
      retry.pinnedNode = node;
    }
  }

  synchronized @Nullable Descriptor duplicatePin(long node) throws ErrnoException {
    for (var retry : byThread.values()) {
      if (retry.pinnedNode == node) {
        return new Descriptor(Io.duplicate(retry.pin.fd()));
      }
    }
    return null;
  }

  void finished(Request request) {
    if (byThread.containsKey(request.pid())) {
      forget(request.pid());
    }
  }

  private synchronized void forget(int pid) {
    var retry = byThread.remove(pid);
    if (retry != null) {
      retry.pin.close();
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
    byThread.keySet().forEach(this::forget);
  }
}
