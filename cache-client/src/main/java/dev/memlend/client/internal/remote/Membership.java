package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.transport.Transport.ClientIdentity;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.SigningKey;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Follows the placement, keeping the links that a change leaves alone. Thread-safe. */
public final class Membership {
  /** Divided among the agents, down to a few for each. */
  private static final int CONNECTION_BUDGET = 96;

  /** Sixteen readers and the puts. */
  private static final int MAX_CONNECTIONS_PER_AGENT = 17;

  private final AgentLink.Context context;
  private Map<String, AgentLink> links = new HashMap<>();
  private long linksMade;
  private volatile @Nullable ClaimAgents current;

  public Membership(AgentLink.Context context) {
    this.context = context;
  }

  public @Nullable ClaimAgents current() {
    return current;
  }

  /** Once reads have begun, none waits for a new agent: that would stall a running workload. */
  public synchronized ClaimAgents update(
      Placement.Claim next, SigningKey holder, boolean beforeAnyRead) {
    var previous = current;
    var codec =
        previous != null && holdSamePages(previous.claim(), next)
            ? previous.codec()
            : PageCodec.of(next);
    var identity = new ClientIdentity(next.token(), holder);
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
      if (link != null && link.codec.equals(codec) && link.endpoint.equals(agent.endpoint())) {
        leaving.remove(agent.name());
      } else {
        link = new AgentLink(agent, linksMade++, codec, identity, context);
        link.awaited = beforeAnyRead;
      }
      link.update(identity, connectionLimit);
      links.put(agent.name(), link);
      agents.add(agent);
    }
    var tier = new ClaimAgents(next, codec, new Striping(agents), List.copyOf(links.values()));
    current = tier;
    leaving.values().forEach(AgentLink::close);
    context.metrics().trimAgentsTo(links.keySet());
    return tier;
  }

  public synchronized void leave() {
    current = null;
    links.values().forEach(AgentLink::close);
    links.clear();
  }

  public synchronized int agentCount() {
    return links.size();
  }

  public synchronized long upCount() {
    return links.values().stream().filter(AgentLink::isUp).count();
  }

  private static boolean holdSamePages(Placement.Claim one, Placement.Claim other) {
    return one.token().claim().equals(other.token().claim())
        && one.dataKey().equals(other.dataKey())
        && one.encryption() == other.encryption();
  }
}
