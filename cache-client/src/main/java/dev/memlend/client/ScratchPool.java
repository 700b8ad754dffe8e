package dev.memlend.client;

import java.util.ArrayDeque;
import java.util.function.Supplier;

/**
 * Scratch space for work that never waits. Few threads do such work at once, however many are
 * waiting for the volume, so this takes far less memory than one for each thread. Thread-safe.
 *
 * @param <T> the kind of space
 */
final class ScratchPool<T> {
  private static final int MAX_IDLE = 32;

  private final Supplier<T> factory;
  private final ArrayDeque<T> idle = new ArrayDeque<>();

  ScratchPool(Supplier<T> factory) {
    this.factory = factory;
  }

  T take() {
    T spare;
    synchronized (this) {
      spare = idle.poll();
    }
    return spare != null ? spare : factory.get();
  }

  synchronized void giveBack(T space) {
    if (idle.size() < MAX_IDLE) {
      idle.push(space);
    }
  }
}
