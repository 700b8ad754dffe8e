package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Mapping;
import java.lang.foreign.MemorySegment;
import java.util.concurrent.Semaphore;

/**
 * Bounds the memory of the reads in flight. Those that wait for the volume have a bound of their
 * own, so that they keep no hit waiting. Thread-safe.
 */
final class ReadMemory {
  /** The number of workers bounds reads up to this size. */
  private static final int SMALL_BYTES = 32 * 1024;

  private final Semaphore forHits = new Semaphore(16 << 20, true);
  private final Semaphore forMisses = new Semaphore(32 << 20, true);

  /** One read's part. Confined to its thread. */
  final class Reservation implements AutoCloseable {
    private int bytes;
    private boolean missed;

    private Reservation(int bytes) {
      this.bytes = bytes;
    }

    /** Call it before the volume is to fill the buffer, whose content may be discarded. */
    void miss(MemorySegment buffer) {
      if (bytes == 0 || missed) {
        return;
      }
      forHits.release(bytes);
      missed = true;
      if (forMisses.hasQueuedThreads() || !forMisses.tryAcquire(bytes)) {
        Mapping.discard(buffer);
        forMisses.acquireUninterruptibly(bytes);
      }
    }

    /** Makes a call that may hang, and leaves the room to other hits meanwhile. */
    <T> T without(Action<T> call) throws ErrnoException {
      if (bytes == 0 || missed) {
        return call.run();
      }
      forHits.release(bytes);
      try {
        return call.run();
      } finally {
        forHits.acquireUninterruptibly(bytes);
      }
    }

    @Override
    public void close() {
      if (bytes > 0) {
        (missed ? forMisses : forHits).release(bytes);
        bytes = 0;
      }
    }
  }

  /** Waits for room. */
  Reservation reserve(int length) {
    if (length <= SMALL_BYTES) {
      return new Reservation(0);
    }
    forHits.acquireUninterruptibly(length);
    return new Reservation(length);
  }
}
