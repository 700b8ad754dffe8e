package dev.memlend.operator.insight;

import dev.memlend.operator.report.Cause;
import dev.memlend.protocol.AgentReport;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * How a claim's reads divide into hits and causes of misses. Pure.
 *
 * <p>Sidecars know how much went to the volume, and why they did not ask an agent. Only agents know
 * why they lacked a page, so their counts split the rest.
 *
 * @param reads what the sidecars counted in the period
 * @param shares of all reads, from 0 to 1; none is zero
 */
record Misses(Period period, Reads reads, Map<Cause, Double> shares) {
  /** Every cache misses a little. */
  static final double WORTH_A_WORD = 0.05;

  /** Which reads are judged: the freshest that there are. */
  enum Period {
    RECENT,
    SINCE_PODS_STARTED,
    /** No running pod is known to have read, but the agents remember reads. */
    LAST_AT_AGENTS,
    NONE
  }

  static Misses in(Evidence evidence) {
    Reads recent = evidence.recent();
    if (recent.allBytes() > 0) {
      return of(Period.RECENT, recent, evidence);
    }
    Reads total = evidence.total();
    if (total.allBytes() > 0) {
      return of(Period.SINCE_PODS_STARTED, total, evidence);
    }
    double asked = evidence.agentsCount(AgentReport.Claim::reads);
    var shares = new EnumMap<Cause, Double>(Cause.class);
    if (asked > 0) {
      double missed = evidence.agentsCount(AgentReport.Claim::misses) / asked;
      splitAbsent(missed, 1 - missed, evidence, shares);
    }
    return new Misses(asked > 0 ? Period.LAST_AT_AGENTS : Period.NONE, Reads.NONE, shares);
  }

  private static Misses of(Period period, Reads reads, Evidence evidence) {
    double all = reads.allBytes();
    var shares = new EnumMap<Cause, Double>(Cause.class);
    add(Cause.AGENTS_UNREACHABLE, reads.get(Reads.Count.UNREACHABLE_BYTES) / all, shares);
    add(Cause.FILES_CHANGING, reads.get(Reads.Count.CHANGING_BYTES) / all, shares);
    add(Cause.WRITTEN, reads.get(Reads.Count.WRITTEN_BYTES) / all, shares);
    add(Cause.UNVERSIONED, reads.get(Reads.Count.UNVERSIONED_BYTES) / all, shares);
    add(Cause.NO_MEMORY, reads.get(Reads.Count.UNCLAIMED_BYTES) / all, shares);
    // A page fails its check when the kernel has dropped a part of it.
    add(Cause.RECLAIMED, reads.get(Reads.Count.DAMAGED_BYTES) / all, shares);
    double found = reads.get(Reads.Count.REMOTE_BYTES) / all;
    splitAbsent(reads.absentBytes() / all, found, evidence, shares);
    return new Misses(period, reads, shares);
  }

  /**
   * Agents' counts may reach back to a cold start that is over. How pages fare when read again is
   * steadier, so the reads that were found now imply their share of losses, and only the rest is
   * cold.
   */
  private static void splitAbsent(
      double absent, double found, Evidence evidence, Map<Cause, Double> shares) {
    double misses = evidence.agentsCount(AgentReport.Claim::misses);
    if (misses == 0) {
      add(guess(evidence), absent, shares);
      return;
    }
    double evicted = evidence.agentsCount(AgentReport.Claim::evicted);
    double lost = evicted + evidence.agentsCount(AgentReport.Claim::reclaimed);
    double hits = evidence.agentsCount(AgentReport.Claim::reads) - misses;
    double implied = hits > 0 ? found * lost / hits : 0;
    double lostNow = Math.min(absent, Math.max(implied, absent * (lost / misses)));
    add(Cause.COLD, absent - lostNow, shares);
    if (lost > 0) {
      add(Cause.TOO_SMALL, lostNow * (evicted / lost), shares);
      add(Cause.RECLAIMED, lostNow * (1 - evicted / lost), shares);
    }
  }

  /** With no word from agents, only how full the claim is tells anything. */
  private static Cause guess(Evidence evidence) {
    long granted = evidence.claim().grantedBytes();
    if (granted == 0) {
      return Cause.NO_MEMORY;
    }
    return evidence.usedBytes() >= 0.9 * granted ? Cause.TOO_SMALL : Cause.COLD;
  }

  private static void add(Cause cause, double share, Map<Cause, Double> shares) {
    if (share > 0) {
      shares.merge(cause, share, Double::sum);
    }
  }

  @Nullable Double hitRatio() {
    double missed = shares.values().stream().mapToDouble(Double::doubleValue).sum();
    return period == Period.NONE ? null : Math.clamp(1 - missed, 0, 1);
  }

  /** The largest first. */
  List<Cause> causes() {
    return shares.keySet().stream()
        .sorted(Comparator.comparingDouble(this::shareOf).reversed())
        .toList();
  }

  double shareOf(Cause cause) {
    return shares.getOrDefault(cause, 0.0);
  }

  /** Faults come first, since no count shows what they cost. */
  @Nullable Cause mainCause(Evidence evidence) {
    if (!evidence.uninjectedPods().isEmpty()) {
      return Cause.NOT_INJECTED;
    }
    if (evidence.claim().grantedBytes() == 0) {
      return Cause.NO_MEMORY;
    }
    Double hits = hitRatio();
    return hits != null && 1 - hits >= WORTH_A_WORD ? causes().getFirst() : null;
  }
}
