package dev.memlend.client.simulation;

import java.lang.reflect.Constructor;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.concurrent.Executor;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/**
 * Runs virtual threads one at a time on the caller's thread, in an order that the seed decides. Its
 * clock moves only when they all wait.
 *
 * <p>A thread may be switched out wherever it takes its first lock, and never while it holds one.
 * So locks need no owner, and waiting for anything else under one is reported as a fault.
 */
final class Scheduler {
  static final long MICROSECOND = 1000;
  static final long MILLISECOND = 1000 * MICROSECOND;
  static final long SECOND = 1000 * MILLISECOND;

  private static final long LONGEST_RUN_NANOS = Duration.ofMinutes(30).toNanos();
  private static final int MAX_EVENTS = 1_000_000;
  private static final Constructor<?> BUILDER = virtualThreadBuilder();

  private static Scheduler current;

  /** The body of a thread. */
  interface Task {
    void run() throws Exception;
  }

  private static final class Event implements Comparable<Event> {
    final long nanos;
    final long rank;
    final Runnable action;
    boolean cancelled;

    Event(long nanos, long rank, Runnable action) {
      this.nanos = nanos;
      this.rank = rank;
      this.action = action;
    }

    @Override
    public int compareTo(Event other) {
      return nanos != other.nanos
          ? Long.compare(nanos, other.nanos)
          : Long.compare(rank, other.rank);
    }
  }

  final SplittableRandom random;

  /** The share of lock acquisitions at which a thread is switched out, and for how long at most. */
  double preemptionRate;

  long longestPreemptionNanos = MICROSECOND;

  private final PriorityQueue<Event> events = new PriorityQueue<>();
  private final IdentityHashMap<Object, List<Thread>> waiters = new IdentityHashMap<>();
  private final Thread.Builder builder;
  private final List<String> trace;
  private List<Object> heldLocks = new ArrayList<>();
  private long nowNanos;
  private int liveThreads;
  private Throwable failure;

  /** With a null {@code trace}, nothing is logged. */
  Scheduler(SplittableRandom random, List<String> trace) {
    this.random = random;
    this.trace = trace;
    Executor executor = resume -> after(0, resume);
    try {
      builder = (Thread.Builder) BUILDER.newInstance(executor);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("cannot schedule virtual threads", e);
    }
  }

  static Scheduler current() {
    return current;
  }

  /** Returns once every thread has ended. Throws what the first thread to fail threw. */
  void run(Task main) {
    current = this;
    start("main", main);
    for (int count = 0; failure == null && !events.isEmpty(); count++) {
      var event = events.remove();
      if (event.cancelled) {
        continue;
      }
      if (count > MAX_EVENTS || event.nanos > LONGEST_RUN_NANOS) {
        throw new AssertionError("the threads never come to rest");
      }
      nowNanos = event.nanos;
      event.action.run();
    }
    if (failure != null) {
      throw failure instanceof AssertionError error ? error : new AssertionError(failure);
    }
    if (liveThreads > 0) {
      throw new AssertionError(liveThreads + " threads wait for ever, or on the real clock");
    }
  }

  long now() {
    return nowNanos;
  }

  boolean chance(double probability) {
    return random.nextDouble() < probability;
  }

  /** Half of the time, each order of magnitude from a microsecond on is as likely as any other. */
  long upTo(long nanos) {
    if (random.nextBoolean()) {
      return random.nextLong(nanos);
    }
    return (long) (MICROSECOND * Math.pow((double) nanos / MICROSECOND, random.nextDouble()));
  }

  void log(Object... words) {
    if (trace != null) {
      var line = new StringBuilder();
      line.append("%10.6f %-8s".formatted(nowNanos / 1e9, Thread.currentThread().getName()));
      for (var word : words) {
        line.append(' ').append(word instanceof long[] cells ? Cells.describe(cells) : word);
      }
      trace.add(line.toString());
    }
  }

  Thread start(String name, Task task) {
    var thread = newThread(name, task);
    thread.start();
    return thread;
  }

  Thread newThread(String name, Task task) {
    return builder
        .name(name)
        .unstarted(
            () -> {
              liveThreads++;
              try {
                task.run();
              } catch (Throwable e) {
                failure = failure == null ? e : failure;
              }
              liveThreads--;
              wake(Thread.currentThread());
            });
  }

  void join(Thread thread) {
    await(thread, () -> !thread.isAlive());
  }

  /** Unlike the JDK's, it leaves an interrupt for later. */
  void sleep(long nanos) {
    long end = nowNanos + nanos;
    boolean interrupted = false;
    do {
      interrupted |= Thread.interrupted();
      park(end - nowNanos);
    } while (nowNanos < end);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  void park(long nanos) {
    if (!heldLocks.isEmpty()) {
      throw new AssertionError("a thread waits while it holds the lock of " + heldLocks);
    }
    var thread = Thread.currentThread();
    var timer = after(Math.max(0, nanos), () -> LockSupport.unpark(thread));
    LockSupport.park();
    timer.cancelled = true;
  }

  /** Waits until the condition holds. Whoever changes it must {@link #wake} the monitor. */
  void await(Object monitor, BooleanSupplier condition) {
    while (!condition.getAsBoolean()) {
      waitOn(monitor, LONGEST_RUN_NANOS);
    }
  }

  /** As {@link Object#wait}. It may return early. */
  void waitOn(Object monitor, long nanos) {
    var held = heldLocks;
    heldLocks = new ArrayList<>(held);
    heldLocks.removeIf(monitor::equals);
    var waiting = waiters.computeIfAbsent(monitor, _ -> new ArrayList<>());
    waiting.add(Thread.currentThread());
    park(nanos);
    waiting.remove(Thread.currentThread());
    heldLocks = held;
  }

  void wake(Object monitor) {
    var waiting = waiters.remove(monitor);
    if (waiting != null) {
      waiting.forEach(LockSupport::unpark);
    }
  }

  void lock(Object monitor) {
    if (heldLocks.isEmpty() && chance(preemptionRate)) {
      sleep(upTo(longestPreemptionNanos));
    }
    heldLocks.add(monitor);
  }

  void unlock() {
    heldLocks.removeLast();
  }

  private Event after(long nanos, Runnable action) {
    var event = new Event(nowNanos + nanos, random.nextLong(), action);
    events.add(event);
    return event;
  }

  /** The JDK has no public way yet to choose a virtual thread's scheduler. */
  private static Constructor<?> virtualThreadBuilder() {
    try {
      var constructor = Thread.ofVirtual().getClass().getDeclaredConstructor(Executor.class);
      constructor.setAccessible(true);
      return constructor;
    } catch (ReflectiveOperationException | RuntimeException e) {
      throw new LinkageError("run with --add-opens java.base/java.lang=ALL-UNNAMED", e);
    }
  }
}
