package dev.memlend.client.internal.read;

import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.protocol.Absence;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.RecentKeys;
import org.jspecify.annotations.Nullable;

/**
 * Counts why agents lack pages, for one page in eight. An agent takes a page that has moved to it
 * from another for a cold one, so this remembers where each was last asked for. Thread-safe.
 */
final class AbsenceSampler {
  private static final int ONE_IN = 8;

  /** Two for each sampled page, which stands for 32 GiB of reads. */
  private final RecentKeys asked = new RecentKeys(1 << 17);

  private final CacheMetrics metrics;

  AbsenceSampler(CacheMetrics metrics) {
    this.metrics = metrics;
  }

  static int hintFor(PageKey key) {
    return isSampled(key) ? Hint.SAY_WHY : Hint.NONE;
  }

  void noteHit(PageKey key, AgentLink agent) {
    if (isSampled(key)) {
      note(key, agent);
    }
  }

  /** The reason is null if the agent gave none. */
  void noteMiss(PageKey key, AgentLink agent, ClaimAgents agents, @Nullable Absence reason) {
    // A replica that lacks a hot page, or a stand-in for an agent that is down, says nothing of it.
    if (reason != null && agent.equals(agents.ownerOf(key)) && !agents.isFailedOver(key)) {
      // It counts as moved until it hits here: two reads of one page may both miss.
      boolean hasMoved = asked.mayContain(key.hash(-1)) && !asked.mayContain(key.hash(agent.order));
      if (!hasMoved) {
        note(key, agent);
      }
      metrics.countAbsence(hasMoved && reason == Absence.COLD ? Absence.RECLAIMED : reason);
    }
  }

  private void note(PageKey key, AgentLink agent) {
    // In this order, or another thread could find it known but not here.
    asked.add(key.hash(agent.order));
    asked.add(key.hash(-1));
  }

  private static boolean isSampled(PageKey key) {
    return key.hash(-2) % ONE_IN == 0;
  }
}
