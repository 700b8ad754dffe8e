package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.Period;
import dev.memlend.operator.report.Traffic;
import dev.memlend.protocol.Savings;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The sums of a snapshot. Rates, used and free memory cover those who were heard from.
 *
 * @param claimsMissing claims with a cause of misses
 * @param inPeriod what was read by the claims whose hit ratios have the freshest kind of period
 */
record Totals(
    int nodes,
    long nodesHeard,
    long nodesReclaiming,
    long nodesDown,
    int claims,
    long claimsMissing,
    long pods,
    long podsHeard,
    double usedBytes,
    double lentBytes,
    double freeBytes,
    double lendableBytes,
    double askedBytes,
    double grantedBytes,
    double reclaimedBytes,
    Savings savings,
    @Nullable Traffic perSecond,
    Period period,
    @Nullable Traffic inPeriod) {

  static Totals of(Snapshot snapshot) {
    Collection<NodeFigures> nodes = snapshot.nodes().values();
    Collection<ClaimFigures> claims = snapshot.claims().values();
    Period period =
        claims.stream()
            .filter(claim -> claim.inPeriod() != null)
            .flatMap(claim -> Stream.ofNullable(claim.period()))
            .min(
                Comparator.comparing(Period::kind)
                    .thenComparing(Period::seconds, Comparator.reverseOrder()))
            .orElse(Period.NONE);
    return new Totals(
        nodes.size(),
        nodes.stream().filter(node -> node.reclaimedBytes() != null).count(),
        nodes.stream().filter(node -> node.state() == NodeFigures.State.RECLAIMING).count(),
        nodes.stream().filter(node -> node.state() == NodeFigures.State.DOWN).count(),
        claims.size(),
        claims.stream().filter(claim -> claim.cause() != null).count(),
        claims.stream().mapToLong(ClaimFigures::pods).sum(),
        claims.stream().mapToLong(ClaimFigures::podsMeasured).sum(),
        sum(nodes, NodeFigures::usedBytes),
        sum(nodes, NodeFigures::lentBytes),
        sum(nodes, NodeFigures::freeBytes),
        sum(nodes, NodeFigures::lendableBytes),
        sum(claims, ClaimFigures::askedBytes),
        sum(claims, ClaimFigures::grantedBytes),
        sum(nodes, NodeFigures::reclaimedBytes),
        claims.stream()
            .flatMap(claim -> Stream.ofNullable(claim.savings()))
            .reduce(Savings.NONE, Savings::plus),
        sumOf(claims.stream().flatMap(claim -> Stream.ofNullable(claim.perSecond())).toList()),
        period,
        sumOf(
            claims.stream()
                .filter(claim -> claim.period() != null && claim.period().kind() == period.kind())
                .flatMap(claim -> Stream.ofNullable(claim.inPeriod()))
                .toList()));
  }

  private static @Nullable Traffic sumOf(List<Traffic> all) {
    return all.isEmpty()
        ? null
        : new Traffic(
            (long) sum(all, Traffic::localBytes),
            (long) sum(all, Traffic::remoteBytes),
            (long) sum(all, Traffic::volumeBytes));
  }

  private static <T> double sum(Collection<T> all, Function<T, @Nullable Number> figure) {
    double sum = 0;
    for (T each : all) {
      Number value = figure.apply(each);
      sum += value == null ? 0 : value.doubleValue();
    }
    return sum;
  }
}
