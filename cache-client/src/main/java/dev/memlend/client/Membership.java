package dev.memlend.client;

import dev.memlend.protocol.Placement;
import dev.memlend.protocol.SigningKey;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Follows the placement, keeping the links that a change leaves alone. Thread-safe. */
final class Membership {
  /** Divided among the agents, down to a few for each. */
  private static final int CONNECTION_BUDGET = 96;

  /** Sixteen readers and the puts. */
  private static final int MAX_CONNECTIONS_PER_AGENT = 17;

  private final AgentLink.Context context;
  private Map<String, AgentLink> links = new HashMap<>();
  private Placement.@Nullable Claim claim;
  private volatile @Nullable RemoteTier current;

  Membership(Transport transport, Timeouts timeouts, CacheMetrics metrics, Runnable onAgentUp) {
    context = new AgentLink.Context(transport, timeouts, metrics, onAgentUp);
  }

  @Nullable RemoteTier current() {
    return current;
  }

  /** Once reads have begun, none waits for a new agent: that would stall a running workload. */
  synchronized RemoteTier update(Placement.Claim next, SigningKey holder, boolean beforeAnyRead) {
    var previous = current;
    boolean samePages = claim != null && holdSamePages(claim, next);
    var seal = samePages && previous != null ? previous.seal() : PageCodec.of(next);
    var credentials = new ClientIdentity(next.token(), holder);
    int connectionLimit =
        Math.clamp(
            CONNECTION_BUDGET / Math.max(1, next.agents().size()),
            AgentLink.MIN_CONNECTIONS,
            MAX_CONNECTIONS_PER_AGENT);
    var leaving = links;
    links = new LinkedHashMap<>();
    var agents = new ArrayList<Placement.Agent>();
    for (var agent : next.agents()) {
      if (links.containsKey(agent.name())) {
        continue;
      }
      var link = leaving.get(agent.name());
      if (samePages && link != null && link.endpoint().equals(agent.endpoint())) {
        leaving.remove(agent.name());
      } else {
        link = new AgentLink(agent, credentials, context, beforeAnyRead);
      }
      link.update(credentials, connectionLimit);
      links.put(agent.name(), link);
      agents.add(agent);
    }
    var tier =
        new RemoteTier(
            next.mode(), next.admission(), seal, new Striping(agents), List.copyOf(links.values()));
    claim = next;
    current = tier;
    leaving.values().forEach(AgentLink::close);
    context.metrics().trimAgentsTo(links.keySet());
    return tier;
  }

  synchronized void leave() {
    claim = null;
    current = null;
    links.values().forEach(AgentLink::close);
    links.clear();
  }

  synchronized int agentCount() {
    return links.size();
  }

  synchronized long upCount() {
    return links.values().stream()
        .filter(link -> link.health() == CircuitBreaker.Health.UP)
        .count();
  }

  private static boolean holdSamePages(Placement.Claim one, Placement.Claim other) {
    return one.token().claim().equals(other.token().claim())
        && one.dataKey().equals(other.dataKey())
        && one.encryption() == other.encryption();
  }
}
