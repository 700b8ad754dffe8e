package dev.memlend.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.Proxy;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;

/** What the demo needs of the mount's {@code /metrics}. */
record Counters(BytesBySource sources, long putsPending) {
  private static final int TIMEOUT_MILLIS = 30_000;

  static Counters scrape(String address, List<String> agents) throws IOException {
    var connection =
        URI.create("http://" + address + "/metrics").toURL().openConnection(Proxy.NO_PROXY);
    connection.setConnectTimeout(TIMEOUT_MILLIS);
    connection.setReadTimeout(TIMEOUT_MILLIS);
    String page;
    try (var in = connection.getInputStream()) {
      page = new String(in.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new IOException("cannot read the mount's metrics at " + address + ": " + e, e);
    }
    var byAgent = new ArrayList<Long>();
    for (String agent : agents) {
      byAgent.add(value(page, "agent_read_bytes_total{agent=\"" + agent + "\"}"));
    }
    return new Counters(
        new BytesBySource(
            value(page, "read_bytes_total{source=\"volume\"}"),
            value(page, "read_bytes_total{source=\"local\"}"),
            byAgent),
        value(page, "puts_pending"));
  }

  private static long value(String page, String series) throws IOException {
    String prefix = "memlend_cache_" + series + " ";
    return page.lines()
        .filter(line -> line.startsWith(prefix))
        .map(line -> (long) Double.parseDouble(line.substring(prefix.length())))
        .findFirst()
        .orElseThrow(() -> new IOException("the mount's metrics lack " + prefix.strip()));
  }
}
