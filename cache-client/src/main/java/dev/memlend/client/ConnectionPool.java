package dev.memlend.client;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * The connections to one agent. They are given up together, as a generation: those that are lent at
 * that moment are closed when they come back. Its owner locks.
 */
final class ConnectionPool {
  /** A connection, which one thread has until it gives it back or discards it. */
  static final class Lease {
    private final Transport.Connection connection;
    private final long generation;
    private long lentNanos;
    private boolean spare;

    private Lease(Transport.Connection connection, long generation) {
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

  private final ArrayDeque<Lease> idle = new ArrayDeque<>();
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
    idle.push(new Lease(connection, generation));
    size++;
  }

  /** The one used last, whose buffers and TCP window are warm. */
  @Nullable Lease poll() {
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

  Lease takeSpare() {
    var lease = idle.pop();
    lease.lentNanos = System.nanoTime();
    lease.spare = true;
    lentAsSpares++;
    return lease;
  }

  void giveBack(Lease lease) {
    endLoan(lease);
    if (lease.generation == generation) {
      idle.push(lease);
    } else {
      lease.connection().close();
    }
  }

  /** Closes the connection. False if its generation had been given up already. */
  boolean discard(Lease lease) {
    endLoan(lease);
    lease.connection().close();
    if (lease.generation != generation) {
      return false;
    }
    size--;
    return true;
  }

  private void endLoan(Lease lease) {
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
