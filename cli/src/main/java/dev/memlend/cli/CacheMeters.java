package dev.memlend.cli;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.toMap;

import dev.memlend.protocol.CacheStats;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** Reads a process's {@link CacheStats} from its cache's meters, so that the two always agree. */
record CacheMeters(MeterRegistry registry) {
  private static final String PREFIX = "memlend.cache.";

  /** False in a process without a cache, and until the cache has registered its gauges. */
  boolean exist() {
    return registry.find(PREFIX + "puts.pending").gauge() != null;
  }

  CacheStats toStats() {
    return new CacheStats(
        source("local"),
        source("remote"),
        source("volume"),
        counters("missed.bytes", "cause"),
        counters("agent.read.bytes", "agent"),
        (long) registry.get(PREFIX + "volume.bytes").counter().count(),
        (long) registry.get(PREFIX + "puts.pending").gauge().value(),
        (long) registry.get(PREFIX + "agents.up").gauge().value(),
        counters("agent.bypassed.bytes", "agent"),
        registry.find("memlend.metadata.listings.pending").gauges().stream()
            .mapToLong(gauge -> (long) gauge.value())
            .sum());
  }

  private CacheStats.Source source(String name) {
    var bytes = registry.get(PREFIX + "read.bytes").tag("source", name).counter();
    var reads = registry.get(PREFIX + "read").tag("source", name).functionTimer();
    return new CacheStats.Source(
        (long) bytes.count(), (long) reads.count(), reads.totalTime(TimeUnit.SECONDS));
  }

  private Map<String, Long> counters(String name, String tag) {
    return registry.find(PREFIX + name).counters().stream()
        .collect(
            toMap(each -> requireNonNull(each.getId().getTag(tag)), each -> (long) each.count()));
  }
}
