package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** A claim's agents at one moment. Its {@code codec} is new whenever they hold other pages. */
public record ClaimAgents(
    Placement.Claim claim, PageCodec codec, Striping striping, List<AgentLink> links) {
  /** The page's agent, passing over those that are down. */
  public @Nullable AgentLink ownerOf(PageKey key) {
    int position = striping.ownerOf(key, at -> !links.get(at).isDown());
    return position == Striping.NOBODY ? null : links.get(position);
  }

  /** One of the agents that rank best for the page, at random. */
  public AgentLink anyReplicaOf(PageKey key, int replicas) {
    int rank = ThreadLocalRandom.current().nextInt(Math.min(replicas, links.size()));
    var passed = new BitSet();
    int position = 0;
    for (int i = 0; i <= rank; i++) {
      int next = striping.ownerOf(key, at -> !passed.get(at) && !links.get(at).isDown());
      position = next == Striping.NOBODY ? position : next;
      passed.set(position);
    }
    return links.get(position);
  }

  /** Whether the agent that the page belongs on is down, so that another stands in. */
  public boolean isFailedOver(PageKey key) {
    return links.isEmpty() || links.get(striping.ownerOf(key, _ -> true)).isDown();
  }

  public boolean isReachable() {
    return !links.stream().allMatch(AgentLink::isDown);
  }

  /**
   * How many bytes can be striped before an agent is full, as far as the agents have said. Zero if
   * none has.
   */
  public long capacityBytes() {
    double least = Long.MAX_VALUE;
    for (int i = 0; i < links.size(); i++) {
      long own = links.get(i).capacityBytes;
      least = own > 0 ? Math.min(least, own / striping.shareOf(i)) : least;
    }
    return least < Long.MAX_VALUE ? (long) least : 0;
  }

  /** Whether a page that no reader has asked for may be read, and would be kept for all. */
  public boolean mayPrefetch() {
    return sharesPages() && admitsAtOnce() && !claim.paced();
  }

  /** Whether other clients are loading the same pages, and so wait for this one's puts. */
  public boolean sharesFills(long nowNanos) {
    return links.stream().anyMatch(link -> link.sharesFills(nowNanos));
  }

  public boolean mayBypass() {
    return claim.bypass() == Placement.Bypass.AUTO;
  }

  public boolean isShared() {
    return claim.mode() == Placement.Mode.SHARED;
  }

  /** Whether this client puts what it reads, for others to find. */
  public boolean sharesPages() {
    return isShared() && !claim.token().isReadOnly();
  }

  public boolean admitsAtOnce() {
    return claim.admission() == Placement.Admission.ALWAYS;
  }
}
