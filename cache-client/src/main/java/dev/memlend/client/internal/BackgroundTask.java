package dev.memlend.client.internal;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Runs a task on request, on a thread that lives only while a run is due. Thread-safe. */
public final class BackgroundTask {
  private final Thread.Builder threads;
  private final Runnable task;
  private @Nullable Thread thread;
  private long dueNanos;
  private boolean scheduled;
  private boolean cancelled;

  public BackgroundTask(String name, Runnable task) {
    this(Thread.ofPlatform().name(name).daemon(), task);
  }

  public BackgroundTask(Thread.Builder threads, Runnable task) {
    this.threads = threads;
    this.task = task;
  }

  /** Has the task run after this delay, unless a run that has not begun is due sooner. */
  public synchronized void schedule(long delayNanos) {
    long due = System.nanoTime() + delayNanos;
    if (cancelled || (scheduled && due - dueNanos >= 0)) {
      return;
    }
    scheduled = true;
    dueNanos = due;
    notifyAll();
    if (thread == null) {
      thread = threads.start(this::run);
    }
  }

  /** No run begins after this. */
  public synchronized void cancel() {
    cancelled = true;
    scheduled = false;
    notifyAll();
  }

  /** Cancels the task, interrupts a run that is under way, and waits for that to end. */
  public void stop() {
    Thread running;
    synchronized (this) {
      cancel();
      running = thread;
    }
    if (running != null) {
      running.interrupt();
      try {
        running.join(Duration.ofSeconds(1));
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private void run() {
    while (awaitDue()) {
      task.run();
    }
  }

  private synchronized boolean awaitDue() {
    while (scheduled) {
      if (dueNanos - System.nanoTime() <= 0) {
        scheduled = false;
        return true;
      }
      WaitBudget.until(dueNanos).waitOn(this);
    }
    thread = null;
    return false;
  }
}
