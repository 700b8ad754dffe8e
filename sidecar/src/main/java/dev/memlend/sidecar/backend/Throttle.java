package dev.memlend.sidecar.backend;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/**
 * Slows reads of the volume to a rate, so that a demonstration on a fast disk can stand for a
 * network volume.
 */
public final class Throttle {
  public static final Throttle NONE = new Throttle(0);

  private final long bytesPerSecond;
  private final AtomicLong freeAtNanos = new AtomicLong(System.nanoTime());

  /** A rate of 0 is no limit. */
  public Throttle(long bytesPerSecond) {
    this.bytesPerSecond = bytesPerSecond;
  }

  /** Waits for as long as so many bytes take, and returns their count. */
  public int pass(int bytes) {
    if (bytesPerSecond == 0) {
      return bytes;
    }
    long now = System.nanoTime();
    long due =
        freeAtNanos.updateAndGet(
            free -> Math.max(free - now, 0) + now + bytes * 1_000_000_000L / bytesPerSecond);
    for (long rest = due - now; rest > 0; rest = due - System.nanoTime()) {
      LockSupport.parkNanos(rest);
    }
    return bytes;
  }
}
