package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;

/** A claim's agents at one moment. A new claim, key or kind of seal makes a new {@code seal}. */
record RemoteTier(
    Placement.Mode mode,
    Placement.Admission admission,
    PageCodec seal,
    Striping striping,
    List<AgentLink> links) {
  /** The position of a page's agent, passing over those that are down. */
  int ownerOf(PageKey key) {
    return striping.ownerOf(key, this::isEligible);
  }

  /** The position of one of the agents that rank best for the page, at random. */
  int anyHolderOf(PageKey key, int count) {
    int rank = ThreadLocalRandom.current().nextInt(Math.min(count, links.size()));
    var passed = new BitSet();
    int position = 0;
    for (int i = 0; i <= rank; i++) {
      int next = striping.ownerOf(key, at -> !passed.get(at) && isEligible(at));
      position = next == Striping.NOBODY ? position : next;
      passed.set(position);
    }
    return position;
  }

  /** Whether the agent that the page belongs on is down. */
  boolean isAwayFromHome(PageKey key) {
    return !isEligible(striping.ownerOf(key, _ -> true));
  }

  boolean isReachable() {
    return IntStream.range(0, links.size()).anyMatch(this::isEligible);
  }

  boolean admitsAtOnce() {
    return admission == Placement.Admission.ALWAYS;
  }

  private boolean isEligible(int position) {
    return links.get(position).health() != CircuitBreaker.Health.DOWN;
  }
}
