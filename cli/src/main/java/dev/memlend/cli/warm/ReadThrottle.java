package dev.memlend.cli.warm;

import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;

/**
 * Holds the readers back: to the rate, counting only what really came from the volume, and to the
 * speed of the agents, since a sidecar drops the pages that it cannot send. Thread-safe.
 */
final class ReadThrottle {
  private static final long WINDOW_BYTES = 4 << 20;
  private static final long PENDING_PAGES = 16;
  private static final Duration AGENT_TIMEOUT = Duration.ofMinutes(1);
  private static final Duration LISTING_TIMEOUT = Duration.ofHours(6);
  private static final Duration POLL_INTERVAL = Duration.ofMillis(10);

  interface StatsSource {
    CacheStats read() throws IOException;
  }

  private final StatsSource sidecar;
  private final long bytesPerSecond;
  private final long windowBytes;
  private long admittedBytes;
  private long accountedBytes;
  private long accountedNanos = System.nanoTime();

  ReadThrottle(StatsSource sidecar, long bytesPerSecond) {
    this.sidecar = sidecar;
    this.bytesPerSecond = bytesPerSecond;
    windowBytes = Math.min(WINDOW_BYTES, bytesPerSecond / 4);
  }

  /** Call it before a read. */
  synchronized void admit(long bytes) throws IOException, InterruptedException {
    if (admittedBytes >= windowBytes) {
      endWindow(PENDING_PAGES);
    }
    // A short page takes a whole buffer on its way.
    admittedBytes += Math.max(bytes, PageKey.PAGE_BYTES);
  }

  /**
   * Waits until the agents have all that was read and listed, and returns the bytes read from the
   * volume.
   */
  synchronized long drain() throws IOException, InterruptedException {
    long end = System.nanoTime() + LISTING_TIMEOUT.toNanos();
    while (endWindow(0).listingsPending() > 0) {
      if (System.nanoTime() - end > 0) {
        throw new IOException("the folders are still being listed after six hours");
      }
      Thread.sleep(POLL_INTERVAL.multipliedBy(10));
    }
    return accountedBytes;
  }

  private CacheStats endWindow(long pendingPages) throws IOException, InterruptedException {
    CacheStats stats = awaitAgents(pendingPages);
    // Here, and not after a pass, which would read a whole bucket for nothing.
    if (stats.missed("unversioned") > 0) {
      throw PermanentFailureException.unversioned();
    }
    long volumeBytes = stats.fetchedBytes();
    if (volumeBytes < accountedBytes) {
      throw new IOException("the sidecar restarted");
    }
    long due = accountedNanos + (long) (1e9 * (volumeBytes - accountedBytes) / bytesPerSecond);
    TimeUnit.NANOSECONDS.sleep(due - System.nanoTime());
    accountedNanos = System.nanoTime();
    accountedBytes = volumeBytes;
    admittedBytes = 0;
    return stats;
  }

  private CacheStats awaitAgents(long pendingPages) throws IOException, InterruptedException {
    long end = System.nanoTime() + AGENT_TIMEOUT.toNanos();
    while (true) {
      var stats = sidecar.read();
      if (stats.agentsUp() > 0 && stats.putsPending() <= pendingPages) {
        return stats;
      }
      if (System.nanoTime() - end > 0) {
        throw new IOException(
            "the claim's agents took no pages for a minute; see 'kubectl memlend doctor'");
      }
      Thread.sleep(stats.agentsUp() > 0 ? POLL_INTERVAL : POLL_INTERVAL.multipliedBy(20));
    }
  }
}
