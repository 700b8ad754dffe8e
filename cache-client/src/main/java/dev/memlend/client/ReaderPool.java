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

  synchronized void giveBack(PageReader reader) {
    if (idle.size() < MAX_IDLE) {
      idle.push(reader);
    }
    lent--;
    freeIfDone();
  }

  synchronized void close() {
    closed = true;
    freeIfDone();
  }

  private void freeIfDone() {
    if (closed && lent == 0) {
      idle.clear();
      freeMemory.run();
    }
  }
}
