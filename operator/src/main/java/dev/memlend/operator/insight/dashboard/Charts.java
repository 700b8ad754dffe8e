package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.insight.dashboard.TimeSeriesStore.Series;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.Traffic;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What is charted of the cluster, its nodes and its claims. Thread-safe. */
final class Charts {
  static final String CLUSTER = "cluster";

  final TimeSeriesStore<Totals> cluster =
      new TimeSeriesStore<>(
          List.of(
              rate("local", Totals::perSecond, Traffic::localBytes),
              rate("remote", Totals::perSecond, Traffic::remoteBytes),
              rate("volume", Totals::perSecond, Traffic::volumeBytes),
              new Series<>("lendable", Totals::lendableBytes),
              new Series<>("granted", Totals::grantedBytes),
              new Series<>("lent", Totals::lentBytes)));

  final TimeSeriesStore<NodeFigures> nodes =
      new TimeSeriesStore<>(
          List.of(
              new Series<>("used", NodeFigures::usedBytes),
              new Series<>("lent", NodeFigures::lentBytes),
              new Series<>("lendable", NodeFigures::lendableBytes),
              new Series<>("reclaimed", NodeFigures::reclaimedBytes),
              new Series<>("served", NodeFigures::servedBytesPerSecond)));

  final TimeSeriesStore<ClaimFigures> claims =
      new TimeSeriesStore<>(
          List.of(
              rate("local", ClaimFigures::perSecond, Traffic::localBytes),
              rate("remote", ClaimFigures::perSecond, Traffic::remoteBytes),
              rate("volume", ClaimFigures::perSecond, Traffic::volumeBytes),
              new Series<>("granted", ClaimFigures::grantedBytes),
              new Series<>("used", ClaimFigures::usedBytes),
              new Series<>("localLatency", claim -> claim.latency().local()),
              new Series<>("remoteLatency", claim -> claim.latency().remote()),
              new Series<>("volumeLatency", claim -> claim.latency().volume())));

  void record(Snapshot snapshot) {
    cluster.recordAll(snapshot.millis(), Map.of(CLUSTER, Totals.of(snapshot)));
    nodes.recordAll(snapshot.millis(), snapshot.nodes());
    claims.recordAll(snapshot.millis(), snapshot.claims());
  }

  /** In a small cluster, each node and claim gets a fine record too. */
  void recordWatched(Snapshot snapshot) {
    cluster.recordWatched(snapshot.millis(), CLUSTER, Totals.of(snapshot));
    recordIfFew(nodes, snapshot.millis(), snapshot.nodes());
    recordIfFew(claims, snapshot.millis(), snapshot.claims());
  }

  private static <T> void recordIfFew(
      TimeSeriesStore<T> history, long millis, Map<String, T> byUid) {
    if (byUid.size() <= TimeSeriesStore.MAX_FINE) {
      byUid.forEach((uid, figures) -> history.recordWatched(millis, uid, figures));
    }
  }

  private static <T> Series<T> rate(
      String name, Function<T, @Nullable Traffic> perSecond, Function<Traffic, Long> part) {
    return new Series<>(
        name, each -> Optional.ofNullable(perSecond.apply(each)).map(part).orElse(null));
  }
}
