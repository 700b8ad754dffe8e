package dev.memlend.client.internal.read;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.transport.Transport.Connection;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Sends the small reads of many threads to one agent together. A few batches are in flight at a
 * time, enough to keep a link of this delay busy. Reads that come meanwhile wait, and the first of
 * them then leads a batch of all: one write, one wake-up of the agent, and few reads. Thread-safe.
 */
final class RequestBatcher {
  /** About the processor time of one batch. Each such span of the link's delay allows another. */
  private static final long NANOS_PER_BATCH = 15_000;

  /** With fewer, a handful of readers would queue while a core stood idle. */
  private static final int MIN_IN_FLIGHT = 6;

  /** A larger read spends its time on its bytes, so it waits only for want of a connection. */
  private static final int SMALL_BYTES = 2 * PageCodec.BLOCK_BYTES;

  /** So often the quickest round trip is forgotten, in case the agent has moved further away. */
  private static final int BATCHES_PER_ESTIMATE = 4096;

  /** How far past its own deadline a follower may be kept by its leader. */
  private static final long GRACE_NANOS = 10_000_000;

  private enum Role {
    WAITING,
    LEADER,
    FOLLOWER,
    DONE
  }

  private static final class Caller {
    final PageRequest request;
    final long deadlineNanos;
    final Thread thread = Thread.currentThread();
    volatile Role role = Role.WAITING;

    Caller(PageRequest request, long deadlineNanos) {
      this.request = request;
      this.deadlineNanos = deadlineNanos;
    }
  }

  private final ArrayDeque<Caller> waiting = new ArrayDeque<>();
  private int inFlight;
  private int maxInFlight = MIN_IN_FLIGHT;
  private long quickestNanos = Long.MAX_VALUE;
  private int timedBatches;

  /**
   * Has the request fetched, by this thread or another. Any thread must be able to write its
   * memory.
   *
   * @param connections the most batches that can be in flight
   * @param fetch is called on this thread, if at all, with this request and perhaps others
   */
  void submit(
      PageRequest request, int connections, WaitBudget budget, Consumer<List<PageRequest>> fetch) {
    var caller = new Caller(request, System.nanoTime() + budget.leftNanos());
    boolean small = request.range.length() <= SMALL_BYTES;
    synchronized (this) {
      if (inFlight < (small ? Math.min(connections, maxInFlight) : connections)) {
        inFlight++;
        caller.role = Role.LEADER;
      } else {
        waiting.add(caller);
      }
    }
    if (awaitRole(caller, budget)) {
      lead(caller, fetch);
    }
  }

  /** Whether to lead. A follower stays past its budget: the leader's ends about as soon. */
  private boolean awaitRole(Caller caller, WaitBudget budget) {
    boolean interrupted = false;
    while (caller.role == Role.WAITING || caller.role == Role.FOLLOWER) {
      if (budget.isSpent() && leave(caller)) {
        break;
      }
      long start = System.nanoTime();
      LockSupport.parkNanos(Math.max(budget.leftNanos(), 1_000_000));
      budget.chargeSince(start);
      interrupted |= Thread.interrupted();
    }
    if (interrupted) {
      caller.thread.interrupt();
    }
    return caller.role == Role.LEADER;
  }

  private synchronized boolean leave(Caller caller) {
    return waiting.remove(caller);
  }

  private void lead(Caller leader, Consumer<List<PageRequest>> fetch) {
    var followers = new ArrayList<Caller>();
    var batch = new ArrayList<PageRequest>();
    batch.add(leader.request);
    synchronized (this) {
      while (!waiting.isEmpty()
          && leader.deadlineNanos - waiting.element().deadlineNanos < GRACE_NANOS
          && batch.size() < Connection.MAX_BATCH) {
        var follower = waiting.remove();
        follower.role = Role.FOLLOWER;
        followers.add(follower);
        batch.add(follower.request);
      }
    }
    long start = System.nanoTime();
    try {
      fetch.accept(batch);
    } finally {
      // A failure can be quicker than any answer.
      var next =
          nextLeader(leader.request.isDelivered() ? System.nanoTime() - start : Long.MAX_VALUE);
      if (next != null) {
        LockSupport.unpark(next.thread);
      }
      for (var follower : followers) {
        follower.role = Role.DONE;
        LockSupport.unpark(follower.thread);
      }
    }
  }

  private synchronized @Nullable Caller nextLeader(long roundTripNanos) {
    if (++timedBatches == BATCHES_PER_ESTIMATE) {
      timedBatches = 0;
      quickestNanos = Long.MAX_VALUE;
    }
    quickestNanos = Math.min(quickestNanos, roundTripNanos);
    maxInFlight = Math.clamp(quickestNanos / NANOS_PER_BATCH, MIN_IN_FLIGHT, Integer.MAX_VALUE);
    var next = waiting.poll();
    if (next == null) {
      inFlight--;
    } else {
      next.role = Role.LEADER;
    }
    return next;
  }
}
