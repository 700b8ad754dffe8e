package dev.memlend.operator.insight.scrape;

import static java.util.stream.Collectors.toUnmodifiableMap;

import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * Bypassed bytes by agent, for the few agents that have the most. Keeping all would take memory for
 * each pair of a pod and an agent. Sums and differences are thus good for ranking, and not exact.
 */
record BypassedAgents(Map<String, Double> bytes) {
  private static final int MAX_AGENTS = 8;

  /** That of a node. A pod can answer what it likes. */
  private static final int MAX_NAME_LENGTH = 253;

  /** Of the most bypassed agent's bytes. Clients try the volume now and then for every agent. */
  private static final double MIN_SLOW_SHARE = 0.25;

  static final BypassedAgents NONE = new BypassedAgents(Map.of());

  BypassedAgents {
    bytes =
        largestFirst(bytes)
            .filter(agent -> agent.getValue() > 0 && agent.getKey().length() <= MAX_NAME_LENGTH)
            .limit(MAX_AGENTS)
            .collect(toUnmodifiableMap(Map.Entry::getKey, Map.Entry::getValue));
  }

  static BypassedAgents of(Map<String, Long> counts) {
    var bytes = new HashMap<String, Double>();
    counts.forEach((agent, count) -> bytes.put(agent, count.doubleValue()));
    return new BypassedAgents(bytes);
  }

  BypassedAgents plus(double times, BypassedAgents others) {
    if (others.bytes.isEmpty()) {
      return this;
    }
    var sum = new HashMap<>(bytes);
    others.bytes.forEach((agent, count) -> sum.merge(agent, times * count, Double::sum));
    return new BypassedAgents(sum);
  }

  List<String> slowest() {
    double most = bytes.isEmpty() ? 0 : Collections.max(bytes.values());
    return largestFirst(bytes)
        .filter(agent -> agent.getValue() >= MIN_SLOW_SHARE * most)
        .map(Map.Entry::getKey)
        .toList();
  }

  private static Stream<Map.Entry<String, Double>> largestFirst(Map<String, Double> bytes) {
    return bytes.entrySet().stream()
        .sorted(
            Map.Entry.<String, Double>comparingByValue()
                .reversed()
                .thenComparing(Map.Entry.comparingByKey()));
  }
}
