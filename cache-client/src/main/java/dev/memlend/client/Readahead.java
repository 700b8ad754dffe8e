package dev.memlend.client;

import dev.memlend.client.StreamDetector.Stream;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a window of pages on its way from the agents ahead of each stream: one {@link Prefetch} for
 * each run, so that several agents send at once. It never waits for a connection. Thread-safe.
 */
final class Readahead {
  /** So at most 8 MiB waits in sockets. */
  private static final int MAX_PREFETCHES = 16;

  private static final long ABANDONED_NANOS = Duration.ofMillis(300).toNanos();

  /** A run of pages, and the prefetch of it, which is absent while a reader has it. */
  private static final class Slot {
    final long run;
    @Nullable Prefetch idle;

    Slot(long run) {
      this.run = run;
    }
  }

  private final List<Slot> slots = new ArrayList<>(MAX_PREFETCHES);
  private final LocalTier local;
  private final CacheMetrics metrics;
  private final Duration timeout;
  private final BackgroundTask sweeper;
  private volatile boolean empty = true;

  Readahead(LocalTier local, CacheMetrics metrics, Duration timeout) {
    this.local = local;
    this.metrics = metrics;
    this.timeout = timeout;
    sweeper = new BackgroundTask("memlend-readahead", this::endAbandoned);
  }

  /** Finds the stream of a read that overtook the one before it. */
  @Nullable Stream streamAt(PageKey key) {
    if (empty) {
      return null;
    }
    synchronized (this) {
      var slot = find(Striping.runOf(key));
      return slot == null || slot.idle == null ? null : slot.idle.stream;
    }
  }

  /** Asks for the runs from page {@code first} to page {@code end} that are not on their way. */
  void extend(Stream stream, RemoteTier remote, PageSource file, long first, long end) {
    long filePages = Math.ceilDiv(file.size(), PageKey.PAGE_BYTES);
    for (long page = first; page < Math.min(end, filePages); page = Striping.nextRun(page)) {
      var key = new PageKey(file.idOfPage(page), page);
      // Written pages each have an id, and so an agent, of their own.
      var slot = file.isPrivate(page) ? null : reserve(Striping.runOf(key));
      if (slot != null) {
        Prefetch prefetch = null;
        try {
          prefetch = start(stream, remote, key, Math.min(Striping.nextRun(page), filePages));
        } finally {
          putBack(slot, prefetch);
        }
      }
    }
  }

  /** Delivers those of the parts that have been asked for already. */
  void serve(List<PagePart> parts, ResponseHandler intake, WaitBudget budget) {
    for (int i = 0; !empty && i < parts.size(); i++) {
      var part = parts.get(i);
      if (!part.isMissing()) {
        continue;
      }
      Slot slot;
      Prefetch prefetch;
      synchronized (this) {
        slot = find(Striping.runOf(part.key));
        prefetch = slot == null ? null : slot.idle;
        if (slot == null || prefetch == null) {
          continue;
        }
        slot.idle = null;
      }
      try {
        prefetch.serve(part, intake, budget);
      } finally {
        boolean pending = prefetch.isPending();
        if (!pending) {
          prefetch.drop();
        }
        putBack(slot, pending ? prefetch : null);
      }
    }
  }

  /** Call it once no read is under way. */
  void close() {
    sweeper.stop();
    for (Prefetch prefetch; (prefetch = removeIdleFor(0)) != null; ) {
      prefetch.drop();
    }
  }

  private void endAbandoned() {
    var budget = new WaitBudget(timeout);
    for (Prefetch prefetch; (prefetch = removeIdleFor(ABANDONED_NANOS)) != null; ) {
      metrics.readaheadsAbandoned.increment();
      prefetch.end(budget);
    }
    if (!empty) {
      sweeper.request();
    }
  }

  private @Nullable Prefetch start(Stream stream, RemoteTier remote, PageKey first, long end) {
    var keys = new ArrayDeque<PageKey>(Striping.RUN_PAGES);
    for (long page = first.index(); page < end; page++) {
      var key = new PageKey(first.file(), page);
      // No read would come for its answer, which would hold the connection until it is given up.
      if (!local.contains(key)) {
        keys.add(key);
      }
    }
    int owner = keys.isEmpty() ? Striping.NOBODY : remote.ownerOf(first);
    var link = owner == Striping.NOBODY ? null : remote.links().get(owner);
    var lease = link == null ? null : link.borrowSpare();
    if (link == null || lease == null) {
      return null;
    }
    metrics.readaheads.increment();
    sweeper.request();
    var exchange = new PipelinedCall(link, lease, /* secondTry= */ false);
    return new Prefetch(stream, remote, exchange, keys, new WaitBudget(timeout));
  }

  private synchronized @Nullable Slot reserve(long run) {
    if (slots.size() == MAX_PREFETCHES || find(run) != null) {
      return null;
    }
    slots.add(new Slot(run));
    empty = false;
    return slots.getLast();
  }

  private synchronized void putBack(Slot slot, @Nullable Prefetch prefetch) {
    slot.idle = prefetch;
    if (prefetch == null) {
      slots.remove(slot);
      empty = slots.isEmpty();
    }
  }

  private synchronized @Nullable Prefetch removeIdleFor(long nanos) {
    for (var slot : slots) {
      var prefetch = slot.idle;
      if (prefetch != null && System.nanoTime() - prefetch.lastUseNanos >= nanos) {
        putBack(slot, null);
        return prefetch;
      }
    }
    return null;
  }

  private @Nullable Slot find(long run) {
    for (var slot : slots) {
      if (slot.run == run) {
        return slot;
      }
    }
    return null;
  }
}
