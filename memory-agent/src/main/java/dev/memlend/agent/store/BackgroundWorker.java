package dev.memlend.agent.store;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/** A thread that, once woken, repeats a step for as long as the step finds work. */
final class BackgroundWorker implements AutoCloseable {
  private final Thread thread;
  private volatile boolean closed;

  BackgroundWorker(BooleanSupplier step) {
    thread = Thread.ofPlatform().name("agent-store").daemon().unstarted(() -> run(step));
  }

  void start() {
    thread.start();
  }

  void wake() {
    LockSupport.unpark(thread);
  }

  @Override
  public void close() {
    closed = true;
    wake();
    try {
      if (thread.isAlive()) {
        thread.join(Duration.ofSeconds(10));
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void run(BooleanSupplier step) {
    while (!closed) {
      if (!step.getAsBoolean()) {
        LockSupport.park();
      }
    }
  }
}
