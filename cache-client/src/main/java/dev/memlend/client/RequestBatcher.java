package dev.memlend.client;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Lets the small reads of many threads travel to one agent together. A few trips are under way at a
 * time, enough to keep a link of this delay busy. Reads that come meanwhile wait, and the first of
 * them then fetches for all: one write, one wake-up of the agent, and few reads. Thread-safe.
 */
final class RequestBatcher {
  /** About the processor time of one trip. Each such span of the link's delay allows another. */
  private static final long NANOS_PER_TRIP = 15_000;

  /** With fewer, a handful of readers would queue while a core stood idle. */
  private static final int MIN_TRIPS = 6;

  /** A larger read spends its time on its bytes, so it waits only for want of a connection. */
  private static final int SMALL_BYTES = 2 * PageCodec.BLOCK_BYTES;

  /** So often the quickest trip is forgotten, in case the agent has moved further away. */
  private static final int TRIPS_PER_ESTIMATE = 4096;

  /** How far past its own deadline a driver may take a rider. */
  private static final long GRACE_NANOS = 10_000_000;

  private enum Role {
    WAITING,
    DRIVING,
    RIDING,
    ARRIVED
  }

  private static final class Seat {
    final PagePart part;
    final long deadlineNanos;
    final Thread thread = Thread.currentThread();
    volatile Role role = Role.WAITING;

    Seat(PagePart part, long deadlineNanos) {
      this.part = part;
      this.deadlineNanos = deadlineNanos;
    }
  }

  private final ArrayDeque<Seat> waiting = new ArrayDeque<>();
  private int trips;
  private int maxTrips = MIN_TRIPS;
  private long quickestNanos = Long.MAX_VALUE;
  private int timedTrips;

  /**
   * Has the part fetched, by this thread or another. Any thread must be able to write its target.
   *
   * @param limit the most trips that there are connections for
   * @param trip is called on this thread, if at all, with this part and perhaps others
   */
  void travel(PagePart part, int limit, WaitBudget budget, Consumer<List<PagePart>> trip) {
    var seat = new Seat(part, System.nanoTime() + budget.leftNanos());
    synchronized (this) {
      if (trips < (part.length() > SMALL_BYTES ? limit : Math.min(limit, maxTrips))) {
        trips++;
        seat.role = Role.DRIVING;
      } else {
        waiting.add(seat);
      }
    }
    if (awaitTurn(seat, budget)) {
      drive(seat, trip);
    }
  }

  /** Whether to drive. A rider stays past its budget: the driver's ends about as soon. */
  private boolean awaitTurn(Seat seat, WaitBudget budget) {
    boolean interrupted = false;
    try {
      while (seat.role == Role.WAITING || seat.role == Role.RIDING) {
        if (budget.isSpent() && leave(seat)) {
          return false;
        }
        long start = System.nanoTime();
        LockSupport.parkNanos(Math.max(budget.leftNanos(), 1_000_000));
        budget.chargeSince(start);
        interrupted |= Thread.interrupted();
      }
      return seat.role == Role.DRIVING;
    } finally {
      if (interrupted) {
        seat.thread.interrupt();
      }
    }
  }

  private synchronized boolean leave(Seat seat) {
    return waiting.remove(seat);
  }

  private void drive(Seat driver, Consumer<List<PagePart>> trip) {
    var riders = new ArrayList<Seat>();
    var parts = new ArrayList<PagePart>();
    parts.add(driver.part);
    synchronized (this) {
      while (!waiting.isEmpty()
          && driver.deadlineNanos - waiting.element().deadlineNanos < GRACE_NANOS
          && parts.size() < Transport.Connection.MAX_BATCH) {
        var rider = waiting.remove();
        rider.role = Role.RIDING;
        riders.add(rider);
        parts.add(rider.part);
      }
    }
    long start = System.nanoTime();
    try {
      trip.accept(parts);
    } finally {
      // A failure can be quicker than any answer.
      var next = handOver(driver.part.isMissing() ? Long.MAX_VALUE : System.nanoTime() - start);
      if (next != null) {
        LockSupport.unpark(next.thread);
      }
      for (var rider : riders) {
        rider.role = Role.ARRIVED;
        LockSupport.unpark(rider.thread);
      }
    }
  }

  private synchronized @Nullable Seat handOver(long tripNanos) {
    if (++timedTrips == TRIPS_PER_ESTIMATE) {
      timedTrips = 0;
      quickestNanos = Long.MAX_VALUE;
    }
    quickestNanos = Math.min(quickestNanos, tripNanos);
    maxTrips = Math.clamp(quickestNanos / NANOS_PER_TRIP, MIN_TRIPS, Integer.MAX_VALUE);
    var next = waiting.poll();
    if (next == null) {
      trips--;
    } else {
      next.role = Role.DRIVING;
    }
    return next;
  }
}
