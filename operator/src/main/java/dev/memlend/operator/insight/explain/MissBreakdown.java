package dev.memlend.operator.insight.explain;

import dev.memlend.operator.insight.scrape.ReadCounters;
import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Period;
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
 * why they lacked a page, so a sample of their answers splits the rest. For an old sidecar, or few
 * misses, their own counts do.
 *
 * @param reads what the sidecars counted in the period
 * @param shares of all reads, from 0 to 1; none is zero
 */
record MissBreakdown(Period period, ReadCounters reads, Map<Cause, Double> shares) {
  /** Every cache misses a little. */
  static final double MIN_REPORTED_MISS_RATIO = 0.05;

  /** A client tries the volume now and then to time it, so less than this is no sign of a fault. */
  private static final double MIN_REPORTED_BYPASS_RATIO = 0.03;

  /** With fewer of a sidecar's samples, the agents' own counts say more. */
  private static final int LEAST_SAMPLED_PAGES = 8;

  /** Judges the freshest reads that there are. */
  static MissBreakdown in(ClaimObservations observed) {
    ReadCounters recent = observed.recent();
    if (recent.allBytes() > 0) {
      return of(Period.last(observed.recentSeconds()), recent, observed);
    }
    ReadCounters total = observed.total();
    if (total.allBytes() > 0) {
      return of(Period.SINCE_PODS_STARTED, total, observed);
    }
    double asked =
        observed.claim().past().endsWithWarmup()
            ? 0
            : observed.agentsCount(AgentReport.Claim::reads);
    var shares = new EnumMap<Cause, Double>(Cause.class);
    if (asked > 0) {
      double missed = observed.agentsCount(AgentReport.Claim::misses) / asked;
      splitAbsent(missed, 1 - missed, observed, shares);
    }
    return new MissBreakdown(
        asked > 0 ? Period.LAST_AT_AGENTS : Period.NONE, ReadCounters.NONE, shares);
  }

  static MissBreakdown of(Period period, ReadCounters reads, ClaimObservations observed) {
    double all = reads.allBytes();
    var shares = new EnumMap<Cause, Double>(Cause.class);
    add(Cause.AGENTS_UNREACHABLE, reads.get(ReadCounters.Count.UNREACHABLE_BYTES) / all, shares);
    add(Cause.BYPASSED, reads.get(ReadCounters.Count.BYPASSED_BYTES) / all, shares);
    add(Cause.FILES_CHANGING, reads.get(ReadCounters.Count.CHANGING_BYTES) / all, shares);
    add(Cause.WRITTEN, reads.get(ReadCounters.Count.WRITTEN_BYTES) / all, shares);
    add(Cause.UNVERSIONED, reads.get(ReadCounters.Count.UNVERSIONED_BYTES) / all, shares);
    add(Cause.NO_MEMORY, reads.get(ReadCounters.Count.UNCLAIMED_BYTES) / all, shares);
    // A page fails its check when the kernel has dropped a part of it.
    add(Cause.RECLAIMED, reads.get(ReadCounters.Count.DAMAGED_BYTES) / all, shares);
    double absent = reads.absentBytes() / all;
    double cold = reads.get(ReadCounters.Count.COLD_PAGES);
    double evicted = reads.get(ReadCounters.Count.EVICTED_PAGES);
    double reclaimed = reads.get(ReadCounters.Count.RECLAIMED_PAGES);
    double sampled = cold + evicted + reclaimed;
    if (sampled >= LEAST_SAMPLED_PAGES) {
      add(Cause.COLD, absent * cold / sampled, shares);
      add(Cause.TOO_SMALL, absent * evicted / sampled, shares);
      add(Cause.RECLAIMED, absent * reclaimed / sampled, shares);
    } else {
      splitAbsent(absent, reads.get(ReadCounters.Count.REMOTE_BYTES) / all, observed, shares);
    }
    return new MissBreakdown(period, reads, shares);
  }

  /**
   * Agents' counts may reach back to a cold start that is over. How pages fare when read again is
   * steadier, so the reads that were found now imply their share of losses, and only the rest is
   * cold.
   */
  private static void splitAbsent(
      double absent, double found, ClaimObservations observed, Map<Cause, Double> shares) {
    double misses = observed.agentsCount(AgentReport.Claim::misses);
    if (misses == 0) {
      add(guess(observed), absent, shares);
      return;
    }
    double evicted = observed.agentsCount(AgentReport.Claim::evicted);
    double lost = evicted + observed.agentsCount(AgentReport.Claim::reclaimed);
    double hits = observed.agentsCount(AgentReport.Claim::reads) - misses;
    double implied = hits > 0 ? found * lost / hits : 0;
    double lostNow = Math.min(absent, Math.max(implied, absent * (lost / misses)));
    add(Cause.COLD, absent - lostNow, shares);
    if (lost > 0) {
      add(Cause.TOO_SMALL, lostNow * (evicted / lost), shares);
      add(Cause.RECLAIMED, lostNow * (1 - evicted / lost), shares);
    }
  }

  /** With no report from agents, only how full the claim is tells anything. */
  private static Cause guess(ClaimObservations observed) {
    long granted = observed.claim().grantedBytes();
    if (granted == 0) {
      return Cause.NO_MEMORY;
    }
    return observed.usedBytes() >= 0.9 * granted ? Cause.TOO_SMALL : Cause.COLD;
  }

  private static void add(Cause cause, double share, Map<Cause, Double> shares) {
    if (share > 0) {
      shares.merge(cause, share, Double::sum);
    }
  }

  @Nullable Double hitRatio() {
    double missed = shares.values().stream().mapToDouble(Double::doubleValue).sum();
    return period.equals(Period.NONE) ? null : Math.clamp(1 - missed, 0, 1);
  }

  /** Those worth naming, the largest first. */
  List<Cause> causes() {
    return shares.keySet().stream()
        .filter(cause -> cause != Cause.BYPASSED || shareOf(cause) >= MIN_REPORTED_BYPASS_RATIO)
        .sorted(Comparator.comparingDouble(this::shareOf).reversed())
        .toList();
  }

  double shareOf(Cause cause) {
    return shares.getOrDefault(cause, 0.0);
  }

  /** Faults come first, since no count shows what they cost. */
  @Nullable Cause mainCause(ClaimObservations observed) {
    if (!observed.uninjectedPods().isEmpty()) {
      return Cause.NOT_INJECTED;
    }
    if (observed.claim().grantedBytes() == 0) {
      return Cause.NO_MEMORY;
    }
    List<Cause> causes = causes();
    double missed = causes.stream().mapToDouble(this::shareOf).sum();
    return missed >= MIN_REPORTED_MISS_RATIO ? causes.getFirst() : null;
  }
}
