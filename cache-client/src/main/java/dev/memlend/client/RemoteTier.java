package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.util.List;

/** A claim's agents at one moment. A new claim, key or kind of seal makes a new {@code seal}. */
record RemoteTier(Placement.Mode mode, Seal seal, Striping striping, List<AgentLink> links) {
  /** The position of a page's agent, passing over those that are down. */
  int ownerOf(PageKey key) {
    return striping.ownerOf(key, i -> links.get(i).health() != Breaker.Health.DOWN);
  }

  boolean isReachable() {
    return links.stream().anyMatch(link -> link.health() != Breaker.Health.DOWN);
  }
}
