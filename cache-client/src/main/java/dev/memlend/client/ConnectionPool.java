package dev.memlend.client;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * The connections to one agent. They are given up together, as a generation: those that are lent at
 * that moment are closed when they come back. Its owner locks.
 */
final class ConnectionPool {
  /** A connection, which one thread has until it gives it back or discards it. */
  static final class PooledConnection {
    private final Transport.Connection connection;
    private final long generation;
    private long lentNanos;
    private boolean spare;

    private PooledConnection(Transport.Connection connection, long generation) {
      this.connection = connection;
      this.generation = generation;
    }

    Transport.Connection connection() {
      return connection;
    }

    boolean wasLentAfter(long nanos) {
      return lentNanos - nanos >= 0;
    }
  }

  private final ArrayDeque<PooledConnection> idle = new ArrayDeque<>();
  private long generation;
  private int size;
  private int lentAsSpares;

  /** Counts this generation's connections, lent or not. */
  int size() {
    return size;
  }

  int idleCount() {
    return idle.size();
  }

  void add(Transport.Connection connection) {
    idle.push(new PooledConnection(connection, generation));
    size++;
  }

  /** The one used last, whose buffers and TCP window are warm. */
  @Nullable PooledConnection poll() {
    var lease = idle.poll();
    if (lease != null) {
      lease.lentNanos = System.nanoTime();
    }
    return lease;
  }

  /** Counts the connections of any generation that readahead holds. */
  int lentAsSpares() {
    return lentAsSpares;
  }

  PooledConnection takeSpare() {
    var lease = idle.pop();
    lease.lentNanos = System.nanoTime();
    lease.spare = true;
    lentAsSpares++;
    return lease;
  }

  void giveBack(PooledConnection lease) {
    endLoan(lease);
    if (lease.generation == generation) {
      idle.push(lease);
    } else {
      lease.connection().close();
    }
  }

  /** Closes the connection. False if its generation had been given up already. */
  boolean discard(PooledConnection lease) {
    endLoan(lease);
    lease.connection().close();
    if (lease.generation != generation) {
      return false;
    }
    size--;
    return true;
  }

  private void endLoan(PooledConnection lease) {
    lentAsSpares -= lease.spare ? 1 : 0;
    lease.spare = false;
  }

  void clear() {
    generation++;
    size = 0;
    while (!idle.isEmpty()) {
      idle.pop().connection().close();
    }
  }
}
