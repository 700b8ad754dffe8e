package dev.memlend.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** One scrape of a process, by series as Prometheus writes them: {@code name{label="value"}}. */
public record Metrics(Map<String, Double> series) {
  public static Metrics parse(String text) {
    var series = new TreeMap<String, Double>();
    for (String line : text.lines().filter(line -> line.startsWith("memlend_")).toList()) {
      int gap = line.lastIndexOf(' ');
      series.put(line.substring(0, gap), Double.parseDouble(line.substring(gap + 1)));
    }
    return new Metrics(series);
  }

  /** Fails if the series is absent, so that a renamed metric cannot pass for zero. */
  public long get(String name) {
    assertThat(series).containsKey(name);
    return series.get(name).longValue();
  }

  /** How much each series has grown. */
  public Metrics since(Metrics earlier) {
    var growth = new TreeMap<>(series);
    growth.replaceAll((name, value) -> value - earlier.series.getOrDefault(name, 0.0));
    return new Metrics(growth);
  }

  /**
   * The bytes that a mount gave its readers from {@code local}, {@code remote} or {@code volume}.
   */
  public long bytesFrom(String source) {
    return get("memlend_cache_read_bytes_total{source=\"" + source + "\"}");
  }

  /** The agents from which a mount read anything. */
  public List<String> agentsRead() {
    var perAgent = Pattern.compile("memlend_cache_agent_read_bytes_total\\{agent=\"(.+)\"}");
    return series.entrySet().stream()
        .filter(entry -> entry.getValue() > 0)
        .map(entry -> perAgent.matcher(entry.getKey()))
        .filter(Matcher::matches)
        .map(match -> match.group(1))
        .toList();
  }

  /** Asserts that at least 95% of a pass over so many bytes came from agents, not the volume. */
  public void assertWarm(long bytes) {
    assertRemoteAtLeast(bytes * 95 / 100);
    assertVolumeAtMost(bytes * 5 / 100);
  }

  public void assertRemoteAtLeast(long bytes) {
    assertThat(bytesFrom("remote"))
        .as("bytes from agents in %s", series)
        .isGreaterThanOrEqualTo(bytes);
  }

  public void assertVolumeAtMost(long bytes) {
    assertThat(get("memlend_cache_volume_bytes_total"))
        .as("bytes from the volume in %s", series)
        .isLessThanOrEqualTo(bytes);
  }
}
