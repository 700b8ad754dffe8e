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
 * Keeps a window of pages on its way from the agents ahead of each stream: one {@link ReadaheadRun}
 * for each run, so that several agents send at once. It never waits for a connection. Thread-safe.
 */
public final class Readahead {
  /** So at most 8 MiB waits in sockets. */
  private static final int MAX_PENDING = 16;

  private static final long ABANDONED_NANOS = Duration.ofMillis(300).toNanos();
  private static final long SWEEP_NANOS = Duration.ofMillis(20).toNanos();

  private final List<ReadaheadRun> pending = new ArrayList<>(MAX_PENDING);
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
      var ahead = find(Striping.runOf(first.key()));
      stream = ahead == null ? null : ahead.stream;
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
      var ahead = file.isPrivate(page) ? null : reserve(Striping.runOf(key), stream);
      if (ahead != null) {
        try {
          start(
              ahead,
              key,
              Math.min(Striping.nextRun(page), filePages),
              agents.apply(key),
              progress.hintFor(page));
        } finally {
          release(ahead);
        }
      }
    }
  }

  public boolean isEmpty() {
    return empty;
  }

  /**
   * The page's run if it was asked for ahead, unless another read has it. Call {@link #release}
   * after.
   */
  public synchronized @Nullable ReadaheadRun acquire(PageKey key) {
    var ahead = find(Striping.runOf(key));
    if (ahead == null || ahead.inUse) {
      return null;
    }
    ahead.inUse = true;
    return ahead;
  }

  public void release(ReadaheadRun ahead) {
    boolean done = !ahead.isPending();
    if (done) {
      ahead.end();
    }
    synchronized (this) {
      ahead.inUse = false;
      if (done) {
        remove(ahead);
      }
    }
  }

  /** Call it once no read is under way. */
  public void close() {
    sweeper.stop();
    for (ReadaheadRun ahead; (ahead = removeIdleFor(0)) != null; ) {
      ahead.end();
    }
  }

  private void start(
      ReadaheadRun ahead, PageKey first, long end, @Nullable AgentLink agent, int hints) {
    for (long page = first.index(); page < end; page++) {
      var key = new PageKey(first.file(), page);
      // No read would come for its answer, which would hold the connection until it is given up.
      if (!local.contains(key)) {
        ahead.keys.add(key);
      }
    }
    var call = agent == null || ahead.keys.isEmpty() ? null : agent.startReadahead();
    if (call != null) {
      metrics.readaheads.increment();
      sweeper.schedule(SWEEP_NANOS);
      ahead.send(call, hints, new WaitBudget(timeout));
    }
  }

  private void sweep() {
    var budget = new WaitBudget(timeout);
    for (ReadaheadRun ahead; (ahead = removeIdleFor(ABANDONED_NANOS)) != null; ) {
      metrics.readaheadsAbandoned.increment();
      ahead.drain(budget);
      ahead.end();
    }
    if (!empty) {
      sweeper.schedule(SWEEP_NANOS);
    }
  }

  private synchronized @Nullable ReadaheadRun reserve(long run, Stream stream) {
    if (pending.size() == MAX_PENDING || find(run) != null) {
      return null;
    }
    pending.add(new ReadaheadRun(run, stream));
    empty = false;
    return pending.getLast();
  }

  private synchronized @Nullable ReadaheadRun removeIdleFor(long nanos) {
    for (var ahead : pending) {
      if (!ahead.inUse && System.nanoTime() - ahead.lastUseNanos >= nanos) {
        remove(ahead);
        return ahead;
      }
    }
    return null;
  }

  private void remove(ReadaheadRun ahead) {
    pending.remove(ahead);
    empty = pending.isEmpty();
  }

  private synchronized @Nullable ReadaheadRun find(long run) {
    for (var ahead : pending) {
      if (ahead.run == run) {
        return ahead;
      }
    }
    return null;
  }
}
