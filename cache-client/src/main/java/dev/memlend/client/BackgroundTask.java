package dev.memlend.client;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Runs a task in the background each time that it is asked to, with a pause between runs that grows
 * while agents keep refusing. Its thread lives only while there is work. Thread-safe.
 */
final class BackgroundTask {
  private static final Duration SHORTEST_PAUSE = Duration.ofMillis(20);
  private static final Duration FIRST_BACK_OFF = Duration.ofMillis(100);
  private static final int MAX_DOUBLINGS = 5;

  private final String name;
  private final Duration period;
  private final Runnable task;
  private @Nullable Thread thread;
  private boolean requested;
  private boolean refused;
  private boolean stopped;
  private int doublings;
  private long lastRefusalNanos = System.nanoTime();

  BackgroundTask(String name, Runnable task) {
    this(name, SHORTEST_PAUSE, task);
  }

  BackgroundTask(String name, Duration period, Runnable task) {
    this.period = period;
    this.name = name;
    this.task = task;
  }

  synchronized void request() {
    requested = true;
    if (thread == null && !stopped) {
      thread = Thread.ofPlatform().name(name).daemon().start(this::run);
    }
  }

  synchronized void requestAfterRefusal() {
    long now = System.nanoTime();
    if (now - lastRefusalNanos > FIRST_BACK_OFF.toNanos() << (MAX_DOUBLINGS + 1)) {
      doublings = 0;
    }
    lastRefusalNanos = now;
    refused = true;
    request();
  }

  /** Interrupts the task, and returns once it has ended. */
  void stop() {
    Thread running;
    synchronized (this) {
      stopped = true;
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
    while (awaitTurn()) {
      task.run();
    }
  }

  private synchronized boolean awaitTurn() {
    pause(period);
    if (refused) {
      pause(FIRST_BACK_OFF.multipliedBy(1L << doublings));
      doublings = Math.min(doublings + 1, MAX_DOUBLINGS);
    }
    if (stopped || !requested) {
      thread = null;
      return false;
    }
    requested = false;
    refused = false;
    return true;
  }

  private void pause(Duration length) {
    var budget = new WaitBudget(length);
    while (budget.waitOn(this)) {
      // Nothing notifies: only the time or an interrupt ends the pause.
    }
  }
}
