package dev.memlend.client.simulation;

import dev.memlend.protocol.FileId;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.slf4j.Logger;
import org.slf4j.helpers.NOPLogger;

/**
 * What the client calls in place of the JDK's clocks, waits, threads and random numbers. A method
 * has the name of the one that it replaces, and takes that one's receiver as its first argument.
 */
public final class Substitutes {
  /** How far the wall clock of this thread's machine is ahead of the volume's. */
  static final InheritableThreadLocal<Long> SKEW_NANOS = new InheritableThreadLocal<>();

  /** The monotonic clock overflows during each run, as it may. */
  private static final long MONOTONIC_ORIGIN = Long.MAX_VALUE - 3 * Scheduler.SECOND;

  private Substitutes() {}

  public static long nanoTime() {
    return MONOTONIC_ORIGIN + Scheduler.current().now();
  }

  public static long currentTimeMillis() {
    return (ServerFile.EPOCH_NANOS + Scheduler.current().now() + SKEW_NANOS.get())
        / Scheduler.MILLISECOND;
  }

  public static void monitorEnter(Object monitor) {
    Scheduler.current().lock(monitor);
  }

  public static void monitorExit() {
    Scheduler.current().unlock();
  }

  public static void notifyAll(Object monitor) {
    Scheduler.current().wake(monitor);
  }

  public static void timedWait(TimeUnit unit, Object monitor, long timeout)
      throws InterruptedException {
    Scheduler.current().waitOn(monitor, unit.toNanos(timeout));
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
  }

  public static void parkNanos(long nanos) {
    Scheduler.current().park(nanos);
  }

  public static Object get(CompletableFuture<?> future, long timeout, TimeUnit unit)
      throws InterruptedException, ExecutionException, TimeoutException {
    var _ = future.whenComplete((_, _) -> notifyAll(future));
    long end = nanoTime() + unit.toNanos(timeout);
    while (!future.isDone() && end - nanoTime() > 0) {
      timedWait(TimeUnit.NANOSECONDS, future, end - nanoTime());
    }
    return future.get(0, unit);
  }

  public static boolean join(Thread thread, Duration timeout) throws InterruptedException {
    long end = nanoTime() + timeout.toNanos();
    while (thread.isAlive() && end - nanoTime() > 0) {
      timedWait(TimeUnit.NANOSECONDS, thread, end - nanoTime());
    }
    return !thread.isAlive();
  }

  public static Thread start(Thread.Builder builder, Runnable task) {
    return Scheduler.current().start("client", task::run);
  }

  public static Thread unstarted(Thread.Builder builder, Runnable task) {
    return Scheduler.current().newThread("client", task::run);
  }

  public static int nextInt(ThreadLocalRandom random, int bound) {
    return Scheduler.current().random.nextInt(bound);
  }

  public static FileId unique() {
    var random = Scheduler.current().random;
    return new FileId(random.nextLong(), random.nextLong());
  }

  public static Logger getLogger(Class<?> owner) {
    return NOPLogger.NOP_LOGGER;
  }

  /** Replaces its superclass, so that an executor's idle threads end by the simulated clock. */
  public static final class WorkQueue extends LinkedBlockingQueue<Runnable> {
    private static final long serialVersionUID = 1;

    public WorkQueue() {}

    @Override
    public boolean offer(Runnable task) {
      Substitutes.notifyAll(this);
      return super.offer(task);
    }

    @Override
    public Runnable poll(long timeout, TimeUnit unit) throws InterruptedException {
      long end = nanoTime() + unit.toNanos(timeout);
      while (isEmpty() && end - nanoTime() > 0) {
        timedWait(TimeUnit.NANOSECONDS, this, end - nanoTime());
      }
      return poll();
    }
  }
}
