package dev.memlend.client.internal;

import static java.util.Objects.requireNonNull;

import dev.memlend.protocol.Absence;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.ToDoubleFunction;

/** The client's meters. {@code docs/caching.md} lists them. */
public final class CacheMetrics {
  /** Agents that left keep their counters, for a last scrape, until there are this many. */
  private static final int MAX_AGENT_LABELS = 256;

  /** Where bytes came from, fastest first. */
  public enum Source {
    LOCAL,
    REMOTE,
    VOLUME
  }

  /** The bytes that one agent delivered, and those that the volume did in its place. */
  public record AgentMeters(Counter delivered, Counter bypassed) {}

  /** The reads that had one source as their slowest. */
  private record ReadTimes(LongAdder count, LongAdder nanos) {}

  public final Counter volumeBytes;
  public final Counter prefetchedBytes;
  public final Counter rejectedPages;
  public final Counter agentFailures;
  public final Counter putsStored;
  public final Counter putsRefused;
  public final Counter putsFailed;
  public final Counter putsDropped;
  public final Counter hotCopies;
  public final Counter readaheads;
  public final Counter readaheadsAbandoned;

  private final MeterRegistry registry;
  private final Map<String, AgentMeters> byAgent = new HashMap<>();
  private final Map<Source, Counter> delivered = new EnumMap<>(Source.class);
  private final Map<MissCause, Counter> missed = new EnumMap<>(MissCause.class);
  private final Map<Absence, Counter> absent = new EnumMap<>(Absence.class);
  private final Map<Source, ReadTimes> reads = new EnumMap<>(Source.class);
  private final List<Meter> gauges = new ArrayList<>();

  public CacheMetrics(MeterRegistry registry) {
    this.registry = registry;
    for (var source : Source.values()) {
      delivered.put(
          source, counter("read.bytes", "Bytes delivered to readers", "source", label(source)));
      reads.put(source, timer(source));
    }
    for (var cause : MissCause.values()) {
      missed.put(
          cause, counter("missed.bytes", "Bytes delivered from the volume", "cause", label(cause)));
    }
    for (var why : Absence.values()) {
      absent.put(
          why,
          counter("absences", "A sample of the pages that agents lacked", "reason", label(why)));
    }
    hotCopies = counter("hot.copies", "Hot pages offered to further agents");
    readaheads = counter("readaheads", "Runs of pages asked for ahead of a reader");
    readaheadsAbandoned = counter("readaheads.abandoned", "Those that no reader finished");
    volumeBytes = counter("volume.bytes", "Bytes read from the volume");
    prefetchedBytes = counter("prefetched.bytes", "Those read before any reader asked");
    rejectedPages = counter("rejected.pages", "Pages from agents that failed verification");
    agentFailures = counter("agent.failures", "Times that an agent was taken out of use");
    putsStored = puts("stored");
    putsRefused = puts("refused");
    putsFailed = puts("failed");
    putsDropped = puts("dropped");
  }

  /** The cause counts only for bytes from the volume. */
  public void countDelivered(Source source, MissCause cause, int bytes) {
    requireNonNull(delivered.get(source)).increment(bytes);
    if (source == Source.VOLUME) {
      requireNonNull(missed.get(cause)).increment(bytes);
    }
  }

  public void countAbsence(Absence why) {
    requireNonNull(absent.get(why)).increment();
  }

  public void timeRead(Source slowest, long nanos) {
    var sums = requireNonNull(reads.get(slowest));
    sums.count.increment();
    sums.nanos.add(nanos);
  }

  public synchronized AgentMeters of(String agent) {
    return byAgent.computeIfAbsent(
        agent,
        name ->
            new AgentMeters(
                counter("agent.read.bytes", "Bytes delivered, by agent", "agent", name),
                counter(
                    "agent.bypassed.bytes",
                    "Bytes read from the volume since this agent was slower",
                    "agent",
                    name)));
  }

  public synchronized void trimAgentsTo(Set<String> current) {
    if (byAgent.size() > MAX_AGENT_LABELS) {
      var departed = new HashSet<>(byAgent.keySet());
      departed.removeAll(current);
      for (String name : departed) {
        var meters = requireNonNull(byAgent.remove(name));
        registry.remove(meters.delivered);
        registry.remove(meters.bypassed);
      }
    }
  }

  public void removeGauges() {
    gauges.forEach(registry::remove);
  }

  /** Only sums: a histogram would cost each hit more than its lookup does. */
  private ReadTimes timer(Source source) {
    var sums = new ReadTimes(new LongAdder(), new LongAdder());
    gauges.add(
        FunctionTimer.builder(
                "memlend.cache.read",
                sums,
                all -> all.count.sum(),
                all -> all.nanos.doubleValue(),
                TimeUnit.NANOSECONDS)
            .description("Reads, by the slowest source that each needed")
            .tag("source", label(source))
            .register(registry));
    return sums;
  }

  private static String label(Enum<?> value) {
    return value.name().toLowerCase(Locale.ROOT);
  }

  private Counter puts(String result) {
    return counter("puts", "Pages offered to agents", "result", result);
  }

  private Counter counter(String name, String description, String... tags) {
    return Counter.builder("memlend.cache." + name)
        .description(description)
        .tags(tags)
        .register(registry);
  }

  public <T> void gauge(String name, String description, T owner, ToDoubleFunction<T> value) {
    gauges.add(
        Gauge.builder("memlend.cache." + name, owner, value)
            .description(description)
            .register(registry));
  }
}
