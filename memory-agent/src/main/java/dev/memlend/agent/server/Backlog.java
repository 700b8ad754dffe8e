package dev.memlend.agent.server;

import java.util.LinkedHashMap;

/**
 * Bounds the buffers that all connections hold while they wait for their clients. Past the bound,
 * those that have waited longest are closed. Thread-safe.
 */
final class Backlog {
  private final LinkedHashMap<Runnable, Integer> holders = new LinkedHashMap<>();
  private final long limitBytes;
  private final ServerMetrics metrics;
  private long totalBytes;

  Backlog(long limitBytes, ServerMetrics metrics) {
    this.limitBytes = limitBytes;
    this.metrics = metrics;
  }

  /** A connection has made progress, and holds this much. {@code closer} runs on any thread. */
  synchronized void report(Runnable closer, int bytes) {
    Integer before = holders.remove(closer);
    totalBytes += bytes - (before == null ? 0L : before);
    if (bytes > 0) {
      holders.put(closer, bytes);
    }
    while (totalBytes > limitBytes) {
      var oldest = holders.pollFirstEntry();
      totalBytes -= oldest.getValue();
      metrics.refused(ServerMetrics.Cause.BACKLOG);
      oldest.getKey().run();
    }
  }
}
