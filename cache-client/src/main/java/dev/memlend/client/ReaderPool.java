package dev.memlend.client;

import java.util.ArrayDeque;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Lends each read its buffers, and so knows when the last read after closing has ended. */
final class ReaderPool {
  private static final int MAX_IDLE = 64;

  private final Supplier<PageReader> factory;
  private final Runnable freeMemory;
  private final ArrayDeque<PageReader> idle = new ArrayDeque<>();
  private int lent;
  private boolean closed;

  ReaderPool(Supplier<PageReader> factory, Runnable freeMemory) {
    this.factory = factory;
    this.freeMemory = freeMemory;
  }

  /** Null once closed. */
  synchronized @Nullable PageReader borrow() {
    if (closed) {
      return null;
    }
    var reader = idle.isEmpty() ? factory.get() : idle.pop();
    reader.alone = lent++ == 0;
    return reader;
  }

  synchronized boolean hasLent() {
    return lent > 0 || !idle.isEmpty();
  }

  void giveBack(PageReader reader) {
    boolean last;
    synchronized (this) {
      if (!closed && idle.size() < MAX_IDLE) {
        idle.push(reader);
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
