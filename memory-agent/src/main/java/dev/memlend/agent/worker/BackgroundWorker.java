package dev.memlend.agent.worker;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;

/** A daemon thread that repeats a step. The step says how long to pause, unless it is woken. */
public final class BackgroundWorker implements AutoCloseable {
  public static final Duration UNTIL_WOKEN = Duration.ofDays(1);

  private final Thread thread;

  /** The thread's permit is not enough: a lock that the step waits for may use it up. */
  private volatile boolean woken;

  private volatile boolean closed;

  public BackgroundWorker(String name, Supplier<Duration> step) {
    thread = Thread.ofPlatform().name(name).daemon().unstarted(() -> run(step));
  }

  public void start() {
    thread.start();
  }

  public void wake() {
    woken = true;
    LockSupport.unpark(thread);
  }

  /** Interrupts the step, and waits up to 10 s for it. */
  @Override
  public void close() {
    closed = true;
    thread.interrupt();
    wake();
    try {
      thread.join(10_000);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private void run(Supplier<Duration> step) {
    // The flag is cleared before the check, so that the wake-up of a close is not lost.
    for (woken = false; !closed; woken = false) {
      Duration pause = step.get();
      if (!woken) {
        LockSupport.parkNanos(pause.toNanos());
      }
    }
  }
}
