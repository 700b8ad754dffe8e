package dev.memlend.cli.warm;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.Proxy;
import java.net.URI;
import java.util.List;
import java.util.OptionalLong;

/**
 * What a worker needs of its sidecar's {@code /metrics}.
 *
 * @param unversionedBytes read from a bucket mount that is not cached, for want of a revision
 */
record SidecarCounts(long volumeBytes, long putsPending, long agentsUp, long unversionedBytes) {
  private static final int TIMEOUT_MILLIS = 30_000;

  @FunctionalInterface
  interface Source {
    SidecarCounts read() throws IOException;
  }

  static SidecarCounts scrape(Endpoint sidecar) throws IOException {
    var connection =
        URI.create("http://" + sidecar + "/metrics").toURL().openConnection(Proxy.NO_PROXY);
    connection.setConnectTimeout(TIMEOUT_MILLIS);
    connection.setReadTimeout(TIMEOUT_MILLIS);
    try (var in = connection.getInputStream()) {
      return parse(new String(in.readAllBytes(), UTF_8));
    }
  }

  static SidecarCounts parse(String metrics) throws IOException {
    List<String> lines = metrics.lines().toList();
    return new SidecarCounts(
        value(lines, "memlend_cache_volume_bytes_total "),
        value(lines, "memlend_cache_puts_pending "),
        value(lines, "memlend_cache_agents_up "),
        // A 0.2.0 sidecar has no such cause.
        find(lines, "memlend_cache_missed_bytes_total{cause=\"unversioned\"} ").orElse(0));
  }

  private static long value(List<String> lines, String prefix) throws IOException {
    return find(lines, prefix)
        .orElseThrow(() -> new IOException("the sidecar's metrics lack " + prefix.strip()));
  }

  private static OptionalLong find(List<String> lines, String prefix) {
    return lines.stream()
        .filter(line -> line.startsWith(prefix))
        .mapToLong(line -> (long) Double.parseDouble(line.substring(prefix.length())))
        .findFirst();
  }
}
