package dev.memlend.client;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToDoubleFunction;

/** The client's meters. {@code docs/caching.md} lists them. */
final class CacheMetrics {
  /** Agents that left keep their counters, for a last scrape, until there are this many. */
  private static final int MAX_AGENT_LABELS = 256;

  final Counter deliveredFromLocal;
  final Counter deliveredFromRemote;
  final Counter deliveredFromVolume;
  final Counter volumeBytes;
  final Counter rejectedPages;
  final Counter agentFailures;
  final Counter putsStored;
  final Counter putsRefused;
  final Counter putsFailed;
  final Counter putsDropped;

  private final MeterRegistry registry;
  private final Map<String, Counter> deliveredByAgent = new HashMap<>();
  private final List<Meter> gauges = new ArrayList<>();

  CacheMetrics(MeterRegistry registry) {
    this.registry = registry;
    deliveredFromLocal = delivered("local");
    deliveredFromRemote = delivered("remote");
    deliveredFromVolume = delivered("volume");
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

  private Counter delivered(String source) {
    return counter("read.bytes", "Bytes delivered to readers", "source", source);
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
