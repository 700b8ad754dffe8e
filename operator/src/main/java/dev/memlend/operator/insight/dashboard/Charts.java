package dev.memlend.operator.insight.dashboard;

import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.operator.report.Traffic;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/** What is charted of the cluster, its nodes and its claims. Thread-safe. */
final class Charts {
  static final String CLUSTER = "cluster";

  final TimeSeriesStore<Totals> cluster =
      new TimeSeriesStore<>(
          withRates(
              Totals::perSecond,
              List.of(
                  new TimeSeriesStore.Series<>("lendable", Totals::lendableBytes),
                  new TimeSeriesStore.Series<>("granted", Totals::grantedBytes),
                  new TimeSeriesStore.Series<>("lent", Totals::lentBytes))));

  final TimeSeriesStore<NodeFigures> nodes =
      new TimeSeriesStore<>(
          List.of(
              new TimeSeriesStore.Series<>("used", NodeFigures::usedBytes),
              new TimeSeriesStore.Series<>("lent", NodeFigures::lentBytes),
              new TimeSeriesStore.Series<>("lendable", NodeFigures::lendableBytes),
              new TimeSeriesStore.Series<>("reclaimed", NodeFigures::reclaimedBytes),
              new TimeSeriesStore.Series<>("served", NodeFigures::servedBytesPerSecond)));

  final TimeSeriesStore<ClaimFigures> claims =
      new TimeSeriesStore<>(
          withRates(
              ClaimFigures::perSecond,
              List.of(
                  new TimeSeriesStore.Series<>("granted", ClaimFigures::grantedBytes),
                  new TimeSeriesStore.Series<>("used", ClaimFigures::usedBytes),
                  new TimeSeriesStore.Series<>("localLatency", claim -> claim.latency().local()),
                  new TimeSeriesStore.Series<>("remoteLatency", claim -> claim.latency().remote()),
                  new TimeSeriesStore.Series<>(
                      "volumeLatency", claim -> claim.latency().volume()))));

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

  private static <T> List<TimeSeriesStore.Series<T>> withRates(
      Function<T, @Nullable Traffic> perSecond, List<TimeSeriesStore.Series<T>> others) {
    var all = new ArrayList<>(others);
    Map.<String, ToLongFunction<Traffic>>of(
            "local", Traffic::localBytes,
            "remote", Traffic::remoteBytes,
            "volume", Traffic::volumeBytes)
        .forEach(
            (name, part) ->
                all.add(
                    new TimeSeriesStore.Series<>(
                        name,
                        figures -> {
                          Traffic rate = perSecond.apply(figures);
                          return rate == null ? null : part.applyAsLong(rate);
                        })));
    return all;
  }
}
