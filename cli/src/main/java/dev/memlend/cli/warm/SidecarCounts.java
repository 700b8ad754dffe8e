package dev.memlend.cli.warm;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.Endpoint;
import java.io.IOException;
import java.net.Proxy;
import java.net.URI;
import java.util.List;

/** What a worker needs of its sidecar's {@code /metrics}. */
record SidecarCounts(long volumeBytes, long putsPending, long agentsUp) {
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
      List<String> lines = new String(in.readAllBytes(), UTF_8).lines().toList();
      return new SidecarCounts(
          value(lines, "memlend_cache_volume_bytes_total "),
          value(lines, "memlend_cache_puts_pending "),
          value(lines, "memlend_cache_agents_up "));
    }
  }

  private static long value(List<String> lines, String prefix) throws IOException {
    for (String line : lines) {
      if (line.startsWith(prefix)) {
        return (long) Double.parseDouble(line.substring(prefix.length()));
      }
    }
    throw new IOException("the sidecar's metrics lack " + prefix.strip());
  }
}
