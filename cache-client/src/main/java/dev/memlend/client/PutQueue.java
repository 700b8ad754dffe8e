package dev.memlend.client;

import dev.memlend.client.ConnectionPool.PooledConnection;
import dev.memlend.client.Transport.Put;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sealed pages on their way to agents, in a bounded pool of buffers. Each agent has its own line,
 * sent in pipelined batches, so one that stalls does not hold up the rest. Thread-safe.
 */
final class PutQueue {
  static final int BUFFERS = 128;
  private static final int MAX_PER_AGENT = BUFFERS / 2;
  private static final int SENDERS = 4;
  private static final int IDLE_SECONDS = 2;

  /** The pages for one agent. The line exists while a sender is at work on it, or about to be. */
  private static final class Line {
    final ArrayDeque<Put> waiting = new ArrayDeque<>();
    int buffersHeld;
  }

  private final CacheMetrics metrics;
  private final Duration timeout;
  private final Consumer<PageKey> onNotStored;
  private final ArrayDeque<ByteBuffer> freeBuffers = new ArrayDeque<>();
  private final Map<AgentLink, Line> lines = new HashMap<>();
  private final ThreadPoolExecutor senders;
  private @Nullable Arena arena;
  private int buffersHeld;

  PutQueue(CacheMetrics metrics, Duration timeout, Consumer<PageKey> onNotStored) {
    this.metrics = metrics;
    this.timeout = timeout;
    this.onNotStored = onNotStored;
    // Its queue is bounded by the buffers: it holds at most one task for each line.
    senders =
        new ThreadPoolExecutor(
            SENDERS,
            SENDERS,
            IDLE_SECONDS,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            work ->
                Thread.ofPlatform()
                    .name("memlend-put")
                    .daemon()
                    .unstarted(
                        () -> {
                          work.run();
                          freeBuffersIfIdle();
                        }));
    senders.allowCoreThreadTimeOut(true);
  }

  /** Seals the page on this thread and queues it. False, at once, if there is no buffer for it. */
  boolean offer(AgentLink link, PageCodec seal, PagePart page) {
    var buffer = takeBuffer(link);
    if (buffer == null) {
      return false;
    }
    seal.seal(page, buffer.clear());
    enqueue(link, new Put(page.key, buffer.flip()));
    return true;
  }

  synchronized int size() {
    return buffersHeld;
  }

  /** False if the budget ran out first. */
  synchronized boolean awaitSizeAtMost(int size, WaitBudget budget) {
    while (buffersHeld > size) {
      if (!budget.waitOn(this)) {
        return false;
      }
    }
    return true;
  }

  synchronized void stop() {
    senders.shutdownNow();
    for (var line : lines.values()) {
      buffersHeld -= line.waiting.size();
      line.waiting.clear();
    }
    freeBuffersIfIdle();
  }

  private synchronized @Nullable ByteBuffer takeBuffer(AgentLink link) {
    var line = lines.get(link);
    if (buffersHeld == BUFFERS || (line != null && line.buffersHeld >= MAX_PER_AGENT)) {
      return null;
    }
    if (arena == null) {
      arena = Arena.ofShared();
    }
    buffersHeld++;
    return freeBuffers.isEmpty()
        ? arena.allocate(FrameHeader.MAX_VALUE_BYTES).asByteBuffer()
        : freeBuffers.pop();
  }

  /**
   * Once a workload is warm it puts little, and a cold start's buffers would be kept for nothing.
   */
  private synchronized void freeBuffersIfIdle() {
    if (buffersHeld == 0 && arena != null) {
      freeBuffers.clear();
      arena.close();
      arena = null;
    }
  }

  private synchronized void enqueue(AgentLink link, Put put) {
    if (senders.isShutdown()) {
      buffersHeld--;
      freeBuffersIfIdle();
      return;
    }
    var line = lines.get(link);
    if (line == null) {
      line = new Line();
      lines.put(link, line);
      schedule(link, line);
    }
    line.waiting.add(put);
    line.buffersHeld++;
  }

  private void schedule(AgentLink link, Line line) {
    if (!senders.isShutdown()) {
      senders.execute(() -> sendBatch(link, line));
    }
  }

  private void sendBatch(AgentLink link, Line line) {
    var batch = new ArrayList<Put>();
    synchronized (this) {
      while (!line.waiting.isEmpty() && batch.size() < Transport.Connection.MAX_BATCH) {
        batch.add(line.waiting.remove());
      }
    }
    try {
      var stored = batch.isEmpty() ? null : send(link, batch);
      for (int i = 0; i < batch.size(); i++) {
        if (stored != null && stored.get(i)) {
          metrics.putsStored.increment();
        } else {
          (stored == null ? metrics.putsFailed : metrics.putsRefused).increment();
          onNotStored.accept(batch.get(i).key());
        }
      }
    } finally {
      release(link, line, batch);
    }
  }

  /** Which pages were stored, or null if the agent gave no answer. */
  private @Nullable BitSet send(AgentLink link, List<Put> batch) {
    for (boolean firstTry = true; ; firstTry = false) {
      PooledConnection lease = link.borrowUnlessDown(new WaitBudget(timeout));
      if (lease == null) {
        return null;
      }
      try {
        var stored = lease.connection().put(batch, new WaitBudget(timeout));
        link.giveBack(lease);
        return stored;
      } catch (IOException e) {
        if (!firstTry || e instanceof SocketTimeoutException || e instanceof MalformedException) {
          link.fail(lease, e);
          return null;
        }
        link.discardStale(lease);
      }
    }
  }

  private synchronized void release(AgentLink link, Line line, List<Put> batch) {
    batch.forEach(put -> freeBuffers.push(put.value()));
    buffersHeld -= batch.size();
    line.buffersHeld -= batch.size();
    if (line.waiting.isEmpty()) {
      lines.remove(link);
    } else {
      schedule(link, line);
    }
    notifyAll();
  }
}
