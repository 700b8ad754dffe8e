package dev.memlend.sidecar.fuse;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides which threads wait for the next request. A worker is a <em>receiver</em> while it does,
 * <em>busy</em> while it serves one, and otherwise a <em>spare</em>.
 *
 * <p>There is always a receiver, so workers that wait for the volume keep no hit waiting. There are
 * only a few, since each needs a large buffer, and the kernel hands requests round all of them,
 * which keeps none in the processor's cache. Thread-safe.
 */
final class WorkerPool {
  /** 512 that wait for the volume, and more for the hits beside them. */
  static final int MAX_WORKERS = 576;

  private static final Logger LOG = LoggerFactory.getLogger(WorkerPool.class);
  private static final int QUIET_RECEIVERS = 2;
  private static final int BUSY_RECEIVERS = 8;
  private static final long BUSY_NANOS = Duration.ofMillis(250).toNanos();
  private static final Duration SPARE_LIFE = Duration.ofSeconds(2);
  private static final Duration START_PAUSE = Duration.ofSeconds(5);

  private final Runnable work;
  private final Runnable onLastExit;
  private final AtomicInteger receivers = new AtomicInteger();
  private final LinkedHashSet<Thread> spares = new LinkedHashSet<>();
  private volatile long neededAllNanos = System.nanoTime();
  private int workers;
  private boolean closed;
  private long noStartBeforeNanos = System.nanoTime();

  /** Each worker runs {@code work}, and begins as a receiver. */
  WorkerPool(Runnable work, Runnable onLastExit) {
    this.work = work;
    this.onLastExit = onLastExit;
  }

  /** Call it outside any impersonation: a thread starts with its creator's credentials. */
  synchronized void addReceiver() {
    if (!spares.isEmpty()) {
      receivers.incrementAndGet();
      LockSupport.unpark(spares.removeLast());
    } else if (!closed
        && workers < MAX_WORKERS
        && (workers == 0 || System.nanoTime() - noStartBeforeNanos >= 0)) {
      start();
    }
  }

  /** The calling receiver becomes busy. */
  void beginRequest() {
    int left = receivers.decrementAndGet();
    if (left == 0) {
      addReceiver();
    }
    if (left <= 1) {
      neededAllNanos = System.nanoTime();
    }
  }

  /** Makes the calling worker a receiver, unless there are enough. */
  boolean tryReceive() {
    int wanted = System.nanoTime() - neededAllNanos < BUSY_NANOS ? BUSY_RECEIVERS : QUIET_RECEIVERS;
    int now = receivers.get();
    return now < wanted && receivers.compareAndSet(now, now + 1);
  }

  /** Waits as a spare. True if the calling worker is a receiver again, false if it is to end. */
  boolean awaitNeed() {
    var self = Thread.currentThread();
    long deadline = System.nanoTime() + SPARE_LIFE.toNanos();
    synchronized (this) {
      if (receivers.compareAndSet(0, 1)) {
        return true;
      }
      spares.add(self);
    }
    while (true) {
      synchronized (this) {
        if (!spares.contains(self)) {
          return true;
        }
        if (closed || System.nanoTime() - deadline >= 0) {
          spares.remove(self);
          return false;
        }
      }
      LockSupport.parkNanos(deadline - System.nanoTime());
    }
  }

  /** Ends the spares, and starts no more workers. */
  synchronized void close() {
    closed = true;
    spares.forEach(LockSupport::unpark);
  }

  private void start() {
    receivers.incrementAndGet();
    try {
      Thread.ofPlatform().daemon().name("fuse").start(this::runWorker);
      workers++;
    } catch (OutOfMemoryError e) {
      // The pod's limit on processes counts threads.
      receivers.decrementAndGet();
      if (workers == 0) {
        throw e;
      }
      noStartBeforeNanos = System.nanoTime() + START_PAUSE.toNanos();
      LOG.warn("Calls queue, as no worker can start beside {}: {}", workers, e.getMessage());
    }
  }

  private void runWorker() {
    try {
      work.run();
    } finally {
      boolean last;
      synchronized (this) {
        last = --workers == 0;
        // This one may have been on its way out when the last receiver looked for a successor.
        if (!closed && receivers.get() == 0) {
          addReceiver();
          last = workers == 0;
        }
      }
      if (last) {
        onLastExit.run();
      }
    }
  }
}
