package dev.memlend.client.internal.prefetch;

import static dev.memlend.client.internal.prefetch.PrefetchPlan.EXTENT_BYTES;

import java.time.Duration;

/**
 * How many bytes may be on their way from a volume before prefetching holds back. Readers' own
 * misses count, and never wait for it. The window grows until reads take twice their best time: the
 * link is full then, and more would only queue in front of those misses. Not thread-safe.
 */
final class FillWindow {
  private static final long MIN_BYTES = 2L * EXTENT_BYTES;
  private static final long MAX_BYTES = 16L * EXTENT_BYTES;
  private static final long FORGOTTEN_NANOS = Duration.ofSeconds(10).toNanos();

  private long limitBytes = MIN_BYTES;
  private long inFlightBytes;
  private long bestNanos = Long.MAX_VALUE;
  private long lastNanos;

  boolean hasRoom(Eagerness eagerness) {
    return hasRoom() || inFlightBytes < (long) eagerness.minExtentsInFlight * EXTENT_BYTES;
  }

  boolean hasRoom() {
    return inFlightBytes < limitBytes;
  }

  void acquire(int bytes) {
    inFlightBytes += bytes;
  }

  void release(int bytes) {
    inFlightBytes -= bytes;
  }

  /** Call it before the release. Only reads of about an extent can be compared. */
  void noteRead(int bytes, long tookNanos, long nowNanos) {
    if (Math.abs(bytes - EXTENT_BYTES) > EXTENT_BYTES / 8) {
      return;
    }
    if (nowNanos - lastNanos > FORGOTTEN_NANOS) {
      bestNanos = Long.MAX_VALUE;
      limitBytes = MIN_BYTES;
    }
    lastNanos = nowNanos;
    // If even the smallest window is slow, that is no queue of ours: the volume has changed.
    bestNanos = Math.min(bestNanos, tookNanos);
    bestNanos += limitBytes == MIN_BYTES ? (tookNanos - bestNanos) / 16 : 0;
    long step = tookNanos > 2 * bestNanos ? -EXTENT_BYTES / 4 : hasRoom() ? 0 : EXTENT_BYTES / 2;
    limitBytes = Math.clamp(limitBytes + step, MIN_BYTES, MAX_BYTES);
  }
}
