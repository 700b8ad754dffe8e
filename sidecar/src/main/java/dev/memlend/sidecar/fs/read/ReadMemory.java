package dev.memlend.sidecar.fs.read;

import dev.memlend.client.internal.version.VolumeFile;
import java.util.concurrent.Semaphore;

/**
 * Bounds the memory of the reads in flight. Those that wait for the volume have a bound of their
 * own, so that they keep no hit waiting. Thread-safe.
 */
final class ReadMemory {
  /** The number of workers bounds reads up to this size. */
  private static final int SMALL_BYTES = 32 * 1024;

  private static final int LEFT_FOR_READERS_BYTES = 6 << 20;

  private final Semaphore forHits = new Semaphore(12 << 20, true);
  private final Semaphore forMisses = new Semaphore(24 << 20, true);

  /** One read's part. Confined to its thread. */
  final class Reservation {
    private int bytes;
    private boolean missed;

    private Reservation(int bytes) {
      this.bytes = bytes;
    }

    /**
     * Call it before reading the volume. If false, free the read's memory and {@link #awaitMiss}.
     */
    boolean tryMiss() {
      if (bytes > 0 && !missed) {
        if (forMisses.hasQueuedThreads() || !forMisses.tryAcquire(bytes)) {
          return false;
        }
        forHits.release(bytes);
      }
      missed = true;
      return true;
    }

    void awaitMiss() {
      forHits.release(bytes);
      missed = true;
      forMisses.acquireUninterruptibly(bytes);
    }

    boolean hasMissed() {
      return missed;
    }

    void release() {
      if (bytes > 0) {
        (missed ? forMisses : forHits).release(bytes);
        bytes = 0;
      }
    }
  }

  /** A prefetch counts as a miss, but leaves room for those of readers and never waits. */
  boolean tryReserveForPrefetch() {
    return !forMisses.hasQueuedThreads()
        && forMisses.availablePermits() > LEFT_FOR_READERS_BYTES
        && forMisses.tryAcquire(VolumeFile.MAX_PREFETCH_BYTES);
  }

  void releaseFromPrefetch() {
    forMisses.release(VolumeFile.MAX_PREFETCH_BYTES);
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
