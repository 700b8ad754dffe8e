package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.remote.CircuitBreaker.Health;
import dev.memlend.client.internal.transport.Transport.Connection;
import java.util.ArrayDeque;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Lends the connections to one agent, while it is up. They are given up together, as a generation:
 * those that are lent at that moment are closed when they come back. Thread-safe.
 */
final class ConnectionPool {
  /** A connection, which one thread has until it gives it back or discards it. */
  static final class PooledConnection {
    final Connection connection;
    long lentNanos;
    private final long generation;
    private boolean spare;

    private PooledConnection(Connection connection, long generation) {
      this.connection = connection;
      this.generation = generation;
    }
  }

  private final CircuitBreaker breaker;
  private final Runnable onShortage;
  private final ArrayDeque<PooledConnection> idle = new ArrayDeque<>();
  volatile int limit = AgentLink.MIN_CONNECTIONS;
  private long generation;
  private int size;
  private int lentAsSpares;
  private int waiting;
  private boolean spareWanted;
  private boolean closed;

  /** {@code onShortage} is called under the pool's lock. */
  ConnectionPool(CircuitBreaker breaker, Runnable onShortage) {
    this.breaker = breaker;
    this.onShortage = onShortage;
  }

  /** Counts this generation's connections, lent or not. */
  synchronized int size() {
    return size;
  }

  synchronized boolean needsMore() {
    return size < limit
        && (size < AgentLink.MIN_CONNECTIONS || spareWanted || waiting > idle.size());
  }

  /** Null if none came free in time, or the agent's health is not worth waiting for. */
  synchronized @Nullable PooledConnection borrow(
      WaitBudget budget, Predicate<Health> worthWaiting) {
    for (boolean inTime = true; inTime && worthWaiting.test(breaker.health()); ) {
      if (breaker.health() == Health.UP && !idle.isEmpty()) {
        return poll();
      }
      waiting++;
      onShortage.run();
      inTime = budget.waitOn(this);
      waiting--;
    }
    return null;
  }

  /**
   * For readahead, which holds a connection for long: it never waits, never takes the last idle
   * one, and has at most half of the limit.
   */
  synchronized @Nullable PooledConnection borrowSpare() {
    if (breaker.health() != Health.UP || lentAsSpares >= limit / 2) {
      return null;
    }
    if (idle.size() <= 1) {
      spareWanted = true;
      onShortage.run();
      return null;
    }
    idle.element().spare = true;
    lentAsSpares++;
    return poll();
  }

  /** The idle one that was used last, whose buffers and TCP window are warm. */
  synchronized @Nullable PooledConnection poll() {
    var pooled = idle.poll();
    if (pooled != null) {
      pooled.lentNanos = System.nanoTime();
    }
    return pooled;
  }

  synchronized void giveBack(PooledConnection pooled) {
    if (pooled.generation != generation) {
      discard(pooled);
      return;
    }
    endLoan(pooled);
    idle.push(pooled);
    wakeBorrowers();
  }

  /** Closes the connection. False if its generation had been given up already. */
  synchronized boolean discard(PooledConnection pooled) {
    endLoan(pooled);
    pooled.connection.close();
    size -= pooled.generation == generation ? 1 : 0;
    return pooled.generation == generation;
  }

  /** For one that the agent had closed: the others are likely closed too. */
  synchronized boolean discardGeneration(PooledConnection pooled) {
    boolean current = discard(pooled);
    if (current) {
      clear();
    }
    return current;
  }

  /** With {@code replace} the new connections begin a generation. */
  synchronized void add(List<Connection> made, boolean replace) {
    if (replace) {
      clear();
    }
    made.forEach(connection -> idle.push(new PooledConnection(connection, generation)));
    size += made.size();
    spareWanted = false;
    if (closed) {
      clear();
    }
    wakeBorrowers();
  }

  /** Call it after each change of health. */
  synchronized void wakeBorrowers() {
    if (waiting > 0) {
      notifyAll();
    }
  }

  synchronized void clear() {
    generation++;
    size = 0;
    while (!idle.isEmpty()) {
      idle.pop().connection.close();
    }
    wakeBorrowers();
  }

  synchronized void close() {
    closed = true;
    clear();
  }

  private void endLoan(PooledConnection pooled) {
    lentAsSpares -= pooled.spare ? 1 : 0;
    pooled.spare = false;
  }
}
