package dev.memlend.sidecar.task;

import java.time.Duration;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs background work on a bounded number of threads, which start when needed and end when idle.
 * Callers bound how much they give it. Use it outside any impersonation: a thread starts with its
 * creator's credentials. Thread-safe.
 */
public final class Scheduler implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Scheduler.class);
  private static final long IDLE_SECONDS = 2;

  private final Semaphore freeThreads;
  private final ScheduledThreadPoolExecutor timer;
  private final ThreadPoolExecutor threads;

  public Scheduler(String name, int maxThreads) {
    var factory = Thread.ofPlatform().daemon().name(name).factory();
    freeThreads = new Semaphore(maxThreads);
    timer = new ScheduledThreadPoolExecutor(1, factory, new ThreadPoolExecutor.DiscardPolicy());
    threads =
        new ThreadPoolExecutor(
            0,
            Integer.MAX_VALUE,
            IDLE_SECONDS,
            TimeUnit.SECONDS,
            new SynchronousQueue<>(),
            factory);
  }

  /** Starts the task now or never. False if all threads are busy, or the pod may have no more. */
  public boolean tryRun(Runnable task) {
    return freeThreads.tryAcquire() && tryStart(task);
  }

  /** A task that is due waits for a free thread, in order. */
  public void after(Duration delay, Runnable task) {
    var _ =
        timer.schedule(
            () -> {
              freeThreads.acquire();
              if (!tryStart(task) && !isClosed()) {
                runLogged(task);
              }
              return null;
            },
            delay.toNanos(),
            TimeUnit.NANOSECONDS);
  }

  public boolean isClosed() {
    return timer.isShutdown();
  }

  private boolean tryStart(Runnable task) {
    try {
      threads.execute(
          () -> {
            try {
              runLogged(task);
            } finally {
              freeThreads.release();
            }
          });
      return true;
    } catch (RejectedExecutionException | OutOfMemoryError _) {
      freeThreads.release();
      return false;
    }
  }

  private static void runLogged(Runnable task) {
    try {
      task.run();
    } catch (RuntimeException e) {
      LOG.error("Background work failed", e);
    }
  }

  /** Drops the tasks that have not begun, and waits a few seconds for the others. */
  @Override
  public void close() {
    timer.shutdownNow();
    threads.shutdown();
    try {
      if (!threads.awaitTermination(5, TimeUnit.SECONDS)) {
        LOG.warn("Background work is still running");
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }
}
