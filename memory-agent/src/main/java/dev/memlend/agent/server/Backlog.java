package dev.memlend.agent.server;

import io.netty.channel.Channel;
import java.util.LinkedHashMap;

/**
 * Bounds the buffers that all connections hold while they wait for their clients. Past the bound,
 * those that have waited longest are closed. Thread-safe.
 */
final class Backlog {
  private final LinkedHashMap<Channel, Integer> holders = new LinkedHashMap<>();
  private final long limitBytes;
  private final ServerMetrics metrics;
  private long totalBytes;

  Backlog(long limitBytes, ServerMetrics metrics) {
    this.limitBytes = limitBytes;
    this.metrics = metrics;
  }

  /** The connection has made progress, and now holds this much. */
  @SuppressWarnings("FutureReturnValueIgnored") // Nothing is left to do when a close fails.
  synchronized void report(Channel channel, int bytes) {
    Integer before = holders.remove(channel);
    totalBytes += bytes - (before == null ? 0L : before);
    if (bytes > 0) {
      holders.put(channel, bytes);
    }
    while (totalBytes > limitBytes) {
      var oldest = holders.pollFirstEntry();
      totalBytes -= oldest.getValue();
      metrics.refused(ServerMetrics.Cause.BACKLOG);
      oldest.getKey().eventLoop().execute(oldest.getKey()::close);
    }
  }
}
