package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.protocol.Backoff;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Whether one agent is up, and when to probe it if not. Thread-safe. */
final class CircuitBreaker {
  /** Only an agent that is {@code UP} is read from. */
  enum Health {
    /** The first connection is being made. */
    STARTING,
    UP,
    /** It failed, perhaps only for a moment, so it keeps its share of the pages. */
    SUSPECT,
    /** Its share goes to the others. */
    DOWN
  }

  /** An agent whose delay has grown past this part of the longest is no longer just suspect. */
  private static final int SUSPECT_DIVISOR = 5;

  private final Backoff backoff;
  private volatile Health health = Health.STARTING;
  private Duration delay = Duration.ZERO;
  private long nextProbeNanos;
  private long upSinceNanos;
  private boolean closed;

  CircuitBreaker(Backoff backoff, long nowNanos) {
    this.backoff = backoff;
    nextProbeNanos = nowNanos;
  }

  Health health() {
    return health;
  }

  synchronized long nanosUntilProbe(long nowNanos) {
    return nextProbeNanos - nowNanos;
  }

  synchronized void probeAt(long nanos) {
    nextProbeNanos = nanos;
  }

  /**
   * Takes the agent out of use, unless the failed call is from before its last failure. The first
   * probe is made at once. The delay grows for an agent that passes probes and then fails reads, as
   * each round of that costs a reader.
   */
  synchronized boolean trip(long callStartNanos, long nowNanos) {
    if (health != Health.UP || callStartNanos - upSinceNanos < 0) {
      return false;
    }
    if (nowNanos - upSinceNanos > backoff.longest().toNanos()) {
      delay = Duration.ZERO;
    }
    boolean flapping = delay.compareTo(backoff.longest().dividedBy(SUSPECT_DIVISOR)) > 0;
    fail(flapping ? Health.DOWN : Health.SUSPECT, nowNanos);
    return true;
  }

  /** Returns the health before. */
  synchronized Health probeFailed(long nowNanos) {
    var before = health;
    delay = delay.isZero() ? backoff.first() : delay;
    fail(Health.DOWN, nowNanos);
    return before;
  }

  /** Returns the health before, or null if nothing changed. */
  synchronized @Nullable Health probePassed(long nowNanos) {
    // A dial that began before a failure must not cut short the delay that the failure set.
    if (closed || health == Health.UP || nanosUntilProbe(nowNanos) > 0) {
      return null;
    }
    var before = health;
    upSinceNanos = nowNanos;
    become(Health.UP);
    return before;
  }

  synchronized void awaitFirstProbe(WaitBudget budget) {
    while (health == Health.STARTING && budget.waitOn(this)) {
      // Every change of health notifies.
    }
  }

  /** The agent is down for good. */
  synchronized void close() {
    closed = true;
    become(Health.DOWN);
  }

  private void fail(Health next, long nowNanos) {
    nextProbeNanos = nowNanos + delay.toNanos();
    delay = backoff.after(delay);
    become(next);
  }

  private synchronized void become(Health next) {
    health = next;
    notifyAll();
  }
}
