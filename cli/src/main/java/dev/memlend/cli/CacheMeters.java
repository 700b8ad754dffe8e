package dev.memlend.cli;

import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Savings;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads {@link CacheStats} from the meters of a process's caches, so that the two always agree.
 *
 * @param chosen tests a cache's {@link CacheStats#CACHE_LABEL}
 */
record CacheMeters(MeterRegistry registry, Predicate<String> chosen) {
  private static final String QUERY = CacheStats.CACHE_LABEL + "=";

  /** Those that the query names, or else all. */
  static CacheMeters chosenBy(@Nullable String query, MeterRegistry registry) {
    return query == null || !query.startsWith(QUERY)
        ? new CacheMeters(registry, _ -> true)
        : new CacheMeters(
            registry, List.of(query.substring(QUERY.length()).split(",", -1))::contains);
  }

  /** False in a process without such a cache, and until the cache has registered its gauges. */
  boolean exist() {
    return meters("cache.puts.pending").findAny().isPresent();
  }

  CacheStats toStats() {
    return new CacheStats(
        source("local"),
        source("remote"),
        source("volume"),
        byLabel("cache.missed.bytes", "cause"),
        byLabel("cache.agent.read.bytes", "agent"),
        (long) sum("cache.volume.bytes"),
        (long) sum("cache.puts.pending"),
        (long) sum("cache.agents.up"),
        byLabel("cache.agent.bypassed.bytes", "agent"),
        (long) sum("metadata.listings.pending"),
        byLabel("cache.absences", "reason"),
        savings());
  }

  Savings savings() {
    return new Savings(
        sum("mount.saved"),
        (long) sum("mount.spared.calls"),
        (long)
            (sum("cache.read.bytes", "source", "local")
                + sum("cache.read.bytes", "source", "remote")));
  }

  /** By each cache's name. */
  static Map<String, Savings> savingsIn(MeterRegistry registry) {
    return new CacheMeters(registry, _ -> true)
        .meters("cache.puts.pending")
        .map(CacheMeters::cacheOf)
        .collect(
            Collectors.toMap(
                name -> name, name -> new CacheMeters(registry, name::equals).savings()));
  }

  private CacheStats.Source source(String name) {
    var reads = meters("cache.read", "source", name).map(FunctionTimer.class::cast).toList();
    return new CacheStats.Source(
        (long) sum("cache.read.bytes", "source", name),
        (long) reads.stream().mapToDouble(FunctionTimer::count).sum(),
        reads.stream().mapToDouble(each -> each.totalTime(TimeUnit.SECONDS)).sum());
  }

  private double sum(String name, String... labels) {
    return meters(name, labels).mapToDouble(CacheMeters::valueOf).sum();
  }

  private Map<String, Long> byLabel(String name, String label) {
    return meters(name)
        .collect(
            Collectors.toMap(
                each -> requireNonNull(each.getId().getTag(label)),
                each -> (long) valueOf(each),
                Long::sum));
  }

  private Stream<Meter> meters(String name, String... labels) {
    return registry.find("memlend." + name).tags(labels).meters().stream()
        .filter(each -> chosen.test(cacheOf(each)));
  }

  private static String cacheOf(Meter meter) {
    return Objects.requireNonNullElse(meter.getId().getTag(CacheStats.CACHE_LABEL), "");
  }

  private static double valueOf(Meter counterOrGauge) {
    return counterOrGauge.measure().iterator().next().getValue();
  }
}
