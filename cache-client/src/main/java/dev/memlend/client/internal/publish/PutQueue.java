package dev.memlend.client.internal.publish;

import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.transport.Transport;
import dev.memlend.client.internal.transport.Transport.Put;
import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Encoded pages on their way to agents, in a bounded pool of buffers. Each agent has its own queue,
 * sent in pipelined batches, so one that stalls does not hold up the rest. Thread-safe.
 */
public final class PutQueue {
  public static final int BUFFERS = 128;
  private static final int MAX_PER_AGENT = BUFFERS / 2;
  private static final int SPARE_BUFFERS = 12;
  private static final int SENDERS = 4;
  private static final int IDLE_SECONDS = 2;

  /** The pages for one agent. It exists while a sender is at work on it, or about to be. */
  private static final class AgentQueue {
    final ArrayDeque<Put> waiting = new ArrayDeque<>();
    int buffersHeld;
  }

  private final CacheMetrics metrics;
  private final Consumer<PageKey> onNotStored;
  private final ArrayDeque<ByteBuffer> freeBuffers = new ArrayDeque<>();
  private final Map<AgentLink, AgentQueue> queues = new HashMap<>();
  private final ThreadPoolExecutor senders;
  private @Nullable Arena arena;
  private int buffersHeld;

  PutQueue(CacheMetrics metrics, Consumer<PageKey> onNotStored) {
    this.metrics = metrics;
    this.onNotStored = onNotStored;
    // Its queue is bounded by the buffers: it holds at most one task for each agent.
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

  /**
   * Encodes the page on this thread and queues it. False, at once, if there is no buffer for it.
   */
  boolean offer(AgentLink link, PageRange page) {
    var buffer = takeBuffer(link);
    if (buffer == null) {
      return false;
    }
    link.codec.encode(page, buffer.clear());
    enqueue(link, new Put(page.key(), buffer.flip()));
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

  /** Leaves a few buffers, since several threads may find room at once and others never wait. */
  synchronized void awaitRoomFor(AgentLink link, WaitBudget budget) {
    while (!hasRoom(link, SPARE_BUFFERS) && budget.waitOn(this)) {
      // Each batch that has been sent notifies.
    }
  }

  private boolean hasRoom(AgentLink link, int spare) {
    var queue = queues.get(link);
    return buffersHeld + spare < BUFFERS
        && (queue == null || queue.buffersHeld + spare < MAX_PER_AGENT);
  }

  synchronized void stop() {
    senders.shutdownNow();
    for (var queue : queues.values()) {
      buffersHeld -= queue.waiting.size();
      queue.waiting.clear();
    }
    freeBuffersIfIdle();
  }

  private synchronized @Nullable ByteBuffer takeBuffer(AgentLink link) {
    if (!hasRoom(link, 0)) {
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
    var queue = queues.get(link);
    if (queue == null) {
      queue = new AgentQueue();
      queues.put(link, queue);
      schedule(link, queue);
    }
    queue.waiting.add(put);
    queue.buffersHeld++;
  }

  private void schedule(AgentLink link, AgentQueue queue) {
    if (!senders.isShutdown()) {
      senders.execute(() -> sendBatch(link, queue));
    }
  }

  private void sendBatch(AgentLink link, AgentQueue queue) {
    var batch = new ArrayList<Put>();
    synchronized (this) {
      while (!queue.waiting.isEmpty() && batch.size() < Transport.Connection.MAX_BATCH) {
        batch.add(queue.waiting.remove());
      }
    }
    try {
      var stored = batch.isEmpty() ? null : link.put(batch);
      for (int i = 0; i < batch.size(); i++) {
        if (stored != null && stored.get(i)) {
          metrics.putsStored.increment();
        } else {
          (stored == null ? metrics.putsFailed : metrics.putsRefused).increment();
          onNotStored.accept(batch.get(i).key());
        }
      }
    } finally {
      release(link, queue, batch);
    }
  }

  private synchronized void release(AgentLink link, AgentQueue queue, List<Put> batch) {
    batch.forEach(put -> freeBuffers.push(put.value()));
    buffersHeld -= batch.size();
    queue.buffersHeld -= batch.size();
    if (queue.waiting.isEmpty()) {
      queues.remove(link);
    } else {
      schedule(link, queue);
    }
    notifyAll();
  }
}
