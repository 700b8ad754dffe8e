package dev.memlend.client;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.client.PagePart.Source;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.FunctionTimer;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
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
final class CacheMetrics {
  /** Agents that left keep their counters, for a last scrape, until there are this many. */
  private static final int MAX_AGENT_LABELS = 256;

  /** The reads that had one source as their slowest. */
  private record Reads(LongAdder count, LongAdder nanos) {}

  final Counter volumeBytes;
  final Counter rejectedPages;
  final Counter agentFailures;
  final Counter putsStored;
  final Counter putsRefused;
  final Counter putsFailed;
  final Counter putsDropped;
  final Counter hotCopies;
  final Counter readaheads;
  final Counter readaheadsAbandoned;

  private final MeterRegistry registry;
  private final Map<String, Counter> deliveredByAgent = new HashMap<>();
  private final Map<Source, Counter> delivered = new EnumMap<>(Source.class);
  private final Map<Cause, Counter> missed = new EnumMap<>(Cause.class);
  private final Map<Source, Reads> reads = new EnumMap<>(Source.class);
  private final List<Meter> gauges = new ArrayList<>();

  CacheMetrics(MeterRegistry registry) {
    this.registry = registry;
    for (var source : EnumSet.range(Source.LOCAL, Source.VOLUME)) {
      delivered.put(
          source, counter("read.bytes", "Bytes delivered to readers", "source", label(source)));
      reads.put(source, timer(source));
    }
    for (var cause : Cause.values()) {
      missed.put(
          cause, counter("missed.bytes", "Bytes delivered from the volume", "cause", label(cause)));
    }
    hotCopies = counter("hot.copies", "Hot pages offered to further agents");
    readaheads = counter("readaheads", "Runs of pages asked for ahead of a reader");
    readaheadsAbandoned = counter("readaheads.abandoned", "Those that no reader finished");
    volumeBytes = counter("volume.bytes", "Bytes read from the volume");
    rejectedPages = counter("rejected.pages", "Pages from agents that failed verification");
    agentFailures = counter("agent.failures", "Times that an agent was taken out of use");
    putsStored = puts("stored");
    putsRefused = puts("refused");
    putsFailed = puts("failed");
    putsDropped = puts("dropped");
  }

  void watch(Membership membership, Publisher publisher, LocalTier local) {
    gauge("agents", "Agents in the placement", membership, Membership::agentCount);
    gauge("agents.up", "Agents that answer", membership, Membership::upCount);
    gauge("puts.pending", "Pages on their way to an agent", publisher, Publisher::pending);
    gauge("local.bytes", "Memory that the local tier's pages take", local, LocalTier::usedBytes);
  }

  /** What an agent sent ahead of a reader counts as the agent's, though it waited here. */
  void countDelivered(PagePart part) {
    if (part.surplus != null) {
      part.surplus.agentBytes().increment(part.deliveredBytes);
    }
    countDelivered(
        part.surplus == null ? part.source : Source.REMOTE, part.cause, part.deliveredBytes);
  }

  /** The cause counts only for bytes from the volume. */
  void countDelivered(Source source, Cause cause, int bytes) {
    requireNonNull(delivered.get(source), "no tier served a part").increment(bytes);
    if (source == Source.VOLUME) {
      requireNonNull(missed.get(cause)).increment(bytes);
    }
  }

  void timeRead(Source slowest, long nanos) {
    var sums = requireNonNull(reads.get(slowest));
    sums.count.increment();
    sums.nanos.add(nanos);
  }

  synchronized Counter deliveredBy(String agent) {
    return deliveredByAgent.computeIfAbsent(
        agent, name -> counter("agent.read.bytes", "Bytes delivered, by agent", "agent", name));
  }

  synchronized void trimAgentsTo(Set<String> current) {
    if (deliveredByAgent.size() > MAX_AGENT_LABELS) {
      var departed = new HashSet<>(deliveredByAgent.keySet());
      departed.removeAll(current);
      departed.forEach(name -> registry.remove(requireNonNull(deliveredByAgent.remove(name))));
    }
  }

  void removeGauges() {
    gauges.forEach(registry::remove);
  }

  /** Only sums: a histogram would cost each hit more than its lookup does. */
  private Reads timer(Source source) {
    var sums = new Reads(new LongAdder(), new LongAdder());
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

  private <T> void gauge(String name, String description, T owner, ToDoubleFunction<T> value) {
    gauges.add(
        Gauge.builder("memlend.cache." + name, owner, value)
            .description(description)
            .register(registry));
  }
}
