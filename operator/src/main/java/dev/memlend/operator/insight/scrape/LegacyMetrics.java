package dev.memlend.operator.insight.scrape;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.MalformedException;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Pattern;

/** Reads the Prometheus text of a 0.2.0 sidecar, which serves no {@link CacheStats}. */
final class LegacyMetrics {
  /** The name, the value of the only label if there is one, and the number. */
  private static final Pattern SERIES =
      Pattern.compile("memlend_cache_(\\w+)(?:\\{\\w+=\"([^\"]*)\"})? (\\d\\S*)");

  private final Map<String, Map<String, Double>> series = new HashMap<>();

  static CacheStats parse(byte[] text) throws MalformedException {
    var metrics = new LegacyMetrics();
    try {
      new String(text, UTF_8).lines().forEach(metrics::add);
      return new CacheStats(
          metrics.source("local"),
          metrics.source("remote"),
          metrics.source("volume"),
          metrics.byLabel("missed_bytes_total"),
          metrics.byLabel("agent_read_bytes_total"),
          (long) metrics.value("volume_bytes_total", ""),
          (long) metrics.value("puts_pending", ""),
          (long) metrics.value("agents_up", ""));
    } catch (IllegalArgumentException e) {
      throw new MalformedException("not a sidecar's metrics: " + e.getMessage());
    }
  }

  private void add(String line) {
    var parts = SERIES.matcher(line);
    if (parts.matches()) {
      series
          .computeIfAbsent(parts.group(1), _ -> new HashMap<>())
          .put(parts.group(2) == null ? "" : parts.group(2), Double.valueOf(parts.group(3)));
    }
  }

  private CacheStats.Source source(String name) {
    return new CacheStats.Source(
        (long) value("read_bytes_total", name),
        (long) value("read_seconds_count", name),
        value("read_seconds_sum", name));
  }

  private Map<String, Long> byLabel(String name) {
    var counts = new HashMap<String, Long>();
    series
        .getOrDefault(name, Map.of())
        .forEach((label, value) -> counts.put(label, value.longValue()));
    return counts;
  }

  private double value(String name, String label) {
    Double value = series.getOrDefault(name, Map.of()).get(label);
    if (value == null) {
      throw new IllegalArgumentException("no count of " + name);
    }
    return value;
  }
}
