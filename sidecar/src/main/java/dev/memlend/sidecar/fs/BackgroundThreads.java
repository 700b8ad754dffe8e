package dev.memlend.sidecar.fs;

import java.time.Duration;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;

/**
 * Threads for calls on the volume that no caller waits for. Nothing queues, so no call is left
 * behind one that hangs. Use it outside any impersonation: a thread starts with its creator's
 * credentials.
 */
final class BackgroundThreads implements AutoCloseable {
  private static final Duration IDLE_LIFE = Duration.ofSeconds(2);

  private final ThreadPoolExecutor threads;

  BackgroundThreads(String name, int most) {
    threads =
        new ThreadPoolExecutor(
            0,
            most,
            IDLE_LIFE.toMillis(),
            TimeUnit.MILLISECONDS,
            new SynchronousQueue<>(),
            Thread.ofPlatform().daemon().name(name).factory());
  }

  /** False if all are busy, or the pod may have no more threads. */
  boolean tryRun(Runnable task) {
    try {
      threads.execute(task);
      return true;
    } catch (RejectedExecutionException | OutOfMemoryError _) {
      return false;
    }
  }

  /** On the calling thread, if it has no other. */
  void runAnywhere(Runnable task) {
    if (!tryRun(task)) {
      task.run();
    }
  }

  @Override
  public void close() {
    threads.shutdown();
  }
}
