package dev.memlend.client.internal;

import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;
import java.util.ArrayDeque;
import java.util.function.Supplier;

/**
 * Scratch space for work that never waits. Few threads do such work at once, however many are
 * waiting for the volume, so this takes far less memory than one for each thread. Thread-safe.
 *
 * @param <T> the kind of space
 */
public final class ScratchPool<T> {
  /** Each has room for a page. */
  public static final ScratchPool<MemorySegment> PAGES =
      new ScratchPool<>(() -> MemorySegment.ofArray(new byte[PageKey.PAGE_BYTES]));

  private static final int MAX_IDLE = 32;

  private final Supplier<T> factory;
  private final ArrayDeque<T> idle = new ArrayDeque<>();

  public ScratchPool(Supplier<T> factory) {
    this.factory = factory;
  }

  public T take() {
    T spare;
    synchronized (this) {
      spare = idle.poll();
    }
    return spare != null ? spare : factory.get();
  }

  public synchronized void giveBack(T space) {
    if (idle.size() < MAX_IDLE) {
      idle.push(space);
    }
  }
}
