package dev.memlend.client.internal.prefetch;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.BackgroundTask;
import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.PrefetchProgress;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.local.LocalTier;
import dev.memlend.client.internal.prefetch.StreamDetector.Stream;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.Striping;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a window of pages on its way from the agents ahead of each stream: one {@link Prefetch} for
 * each run, so that several agents send at once. It never waits for a connection. Thread-safe.
 */
public final class Readahead {
  /** So at most 8 MiB waits in sockets. */
  private static final int MAX_PREFETCHES = 16;

  private static final long ABANDONED_NANOS = Duration.ofMillis(300).toNanos();
  private static final long SWEEP_NANOS = Duration.ofMillis(20).toNanos();

  private final List<Prefetch> prefetches = new ArrayList<>(MAX_PREFETCHES);
  private final StreamDetector streams = new StreamDetector();
  private final BackgroundTask sweeper = new BackgroundTask("memlend-readahead", this::sweep);
  private final LocalTier local;
  private final CacheMetrics metrics;
  private final Duration timeout;
  private volatile boolean empty = true;

  public Readahead(LocalTier local, CacheMetrics metrics, Duration timeout) {
    this.local = local;
    this.metrics = metrics;
    this.timeout = timeout;
  }

  /** Call it as a read starts, with its first range. Returns the stream that it continues. */
  public @Nullable Stream streamOf(PageSource file, PageRange first, int length, long nowNanos) {
    long start = first.inFile(first.from());
    var stream = streams.resume(first.key().file(), start, nowNanos);
    if (stream == null && !empty) {
      // The read may have overtaken the one before it.
      var prefetch = find(Striping.runOf(first.key()));
      stream = prefetch == null ? null : prefetch.stream;
    }
    long end = start + length;
    if (end < file.size()) {
      streams.expect(file.idOfPage(end / PAGE_BYTES), end, length, stream);
    }
    return stream;
  }

  /**
   * Asks for the runs of the stream's window, from page {@code first}, that are not on their way.
   */
  public void extend(
      Stream stream,
      PageSource file,
      PrefetchProgress progress,
      long first,
      Function<PageKey, @Nullable AgentLink> agents) {
    long filePages = Math.ceilDiv(file.size(), PAGE_BYTES);
    long end = Math.min(filePages, first + stream.agentWindow(System.nanoTime()) / PAGE_BYTES);
    for (long page = first; page < end; page = Striping.nextRun(page)) {
      var key = new PageKey(file.idOfPage(page), page);
      // Written pages each have an id, and so an agent, of their own.
      var prefetch = file.isPrivate(page) ? null : reserve(Striping.runOf(key), stream);
      if (prefetch != null) {
        try {
          start(
              prefetch,
              key,
              Math.min(Striping.nextRun(page), filePages),
              agents.apply(key),
              progress.hintFor(page));
        } finally {
          release(prefetch);
        }
      }
    }
  }

  public boolean isEmpty() {
    return empty;
  }

  /** The prefetch of the page's run, unless another read has it. Call {@link #release} after. */
  public synchronized @Nullable Prefetch acquire(PageKey key) {
    var prefetch = find(Striping.runOf(key));
    if (prefetch == null || prefetch.inUse) {
      return null;
    }
    prefetch.inUse = true;
    return prefetch;
  }

  public void release(Prefetch prefetch) {
    boolean done = !prefetch.isPending();
    if (done) {
      prefetch.end();
    }
    synchronized (this) {
      prefetch.inUse = false;
      if (done) {
        remove(prefetch);
      }
    }
  }

  /** Call it once no read is under way. */
  public void close() {
    sweeper.stop();
    for (Prefetch prefetch; (prefetch = removeIdleFor(0)) != null; ) {
      prefetch.end();
    }
  }

  private void start(
      Prefetch prefetch, PageKey first, long end, @Nullable AgentLink agent, int hints) {
    for (long page = first.index(); page < end; page++) {
      var key = new PageKey(first.file(), page);
      // No read would come for its answer, which would hold the connection until it is given up.
      if (!local.contains(key)) {
        prefetch.keys.add(key);
      }
    }
    var call = agent == null || prefetch.keys.isEmpty() ? null : agent.startPrefetch();
    if (call != null) {
      metrics.readaheads.increment();
      sweeper.schedule(SWEEP_NANOS);
      prefetch.send(call, hints, new WaitBudget(timeout));
    }
  }

  private void sweep() {
    var budget = new WaitBudget(timeout);
    for (Prefetch prefetch; (prefetch = removeIdleFor(ABANDONED_NANOS)) != null; ) {
      metrics.readaheadsAbandoned.increment();
      prefetch.drain(budget);
      prefetch.end();
    }
    if (!empty) {
      sweeper.schedule(SWEEP_NANOS);
    }
  }

  private synchronized @Nullable Prefetch reserve(long run, Stream stream) {
    if (prefetches.size() == MAX_PREFETCHES || find(run) != null) {
      return null;
    }
    prefetches.add(new Prefetch(run, stream));
    empty = false;
    return prefetches.getLast();
  }

  private synchronized @Nullable Prefetch removeIdleFor(long nanos) {
    for (var prefetch : prefetches) {
      if (!prefetch.inUse && System.nanoTime() - prefetch.lastUseNanos >= nanos) {
        remove(prefetch);
        return prefetch;
      }
    }
    return null;
  }

  private void remove(Prefetch prefetch) {
    prefetches.remove(prefetch);
    empty = prefetches.isEmpty();
  }

  private synchronized @Nullable Prefetch find(long run) {
    for (var prefetch : prefetches) {
      if (prefetch.run == run) {
        return prefetch;
      }
    }
    return null;
  }
}
