package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.Traffic;
import java.util.Collection;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The sums of a snapshot. Rates, used and free memory cover those who were heard from.
 *
 * @param claimsMissing claims with a cause of misses
 * @param sparedBytes since the running pods started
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
    double sparedBytes,
    @Nullable Traffic perSecond) {

  static Totals of(Snapshot snapshot) {
    Collection<NodeFigures> nodes = snapshot.nodes().values();
    Collection<ClaimFigures> claims = snapshot.claims().values();
    List<Traffic> rates =
        claims.stream().flatMap(claim -> Stream.ofNullable(claim.perSecond())).toList();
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
        sum(claims, claim -> claim.total() == null ? 0 : claim.total().sparedBytes()),
        rates.isEmpty()
            ? null
            : new Traffic(
                (long) sum(rates, Traffic::localBytes),
                (long) sum(rates, Traffic::remoteBytes),
                (long) sum(rates, Traffic::volumeBytes)));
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
