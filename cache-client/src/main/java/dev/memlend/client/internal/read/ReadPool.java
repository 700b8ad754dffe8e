package dev.memlend.client.internal.read;

import dev.memlend.client.internal.latency.VolumeLatency;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** Lends the {@link Read}s, and so knows when the last one after closing has ended. Thread-safe. */
final class ReadPool {
  private static final int MAX_IDLE = 64;

  private final Runnable freeMemory;
  private final ArrayDeque<Read> idle = new ArrayDeque<>();
  private final VolumeLatency untrackedVolume = new VolumeLatency();
  private int lent;
  private boolean closed;

  ReadPool(Runnable freeMemory) {
    this.freeMemory = freeMemory;
  }

  /** Null once closed. The cache's memory stays valid until it is given back. */
  synchronized @Nullable Read borrow() {
    if (closed) {
      return null;
    }
    var read = idle.isEmpty() ? new Read(untrackedVolume) : idle.pop();
    read.alone = lent++ == 0;
    return read;
  }

  synchronized boolean hasLent() {
    return lent > 0 || !idle.isEmpty();
  }

  void giveBack(Read read) {
    read.reset();
    boolean last;
    synchronized (this) {
      if (!closed && idle.size() < MAX_IDLE) {
        idle.push(read);
      }
      last = --lent == 0 && closed;
    }
    if (last) {
      freeMemory.run();
    }
  }

  /** Call it once. Freeing may wait for a thread, so it is done without the lock. */
  void close() {
    boolean unused;
    synchronized (this) {
      closed = true;
      idle.clear();
      unused = lent == 0;
    }
    if (unused) {
      freeMemory.run();
    }
  }
}
