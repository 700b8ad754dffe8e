package dev.memlend.operator.insight;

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

  final History<Totals> cluster =
      new History<>(
          withRates(
              Totals::perSecond,
              List.of(
                  new History.Series<>("lendable", Totals::lendableBytes),
                  new History.Series<>("granted", Totals::grantedBytes),
                  new History.Series<>("lent", Totals::lentBytes))));

  final History<NodeFigures> nodes =
      new History<>(
          List.of(
              new History.Series<>("used", NodeFigures::usedBytes),
              new History.Series<>("lent", NodeFigures::lentBytes),
              new History.Series<>("lendable", NodeFigures::lendableBytes),
              new History.Series<>("reclaimed", NodeFigures::reclaimedBytes),
              new History.Series<>("served", NodeFigures::servedBytesPerSecond)));

  final History<ClaimFigures> claims =
      new History<>(
          withRates(
              ClaimFigures::perSecond,
              List.of(
                  new History.Series<>("granted", ClaimFigures::grantedBytes),
                  new History.Series<>("used", ClaimFigures::usedBytes),
                  new History.Series<>("localLatency", claim -> claim.latency().local()),
                  new History.Series<>("remoteLatency", claim -> claim.latency().remote()),
                  new History.Series<>("volumeLatency", claim -> claim.latency().volume()))));

  void record(Snapshot snapshot) {
    cluster.recordAll(snapshot.millis(), Map.of(CLUSTER, Totals.of(snapshot)));
    nodes.recordAll(snapshot.millis(), snapshot.nodes());
    claims.recordAll(snapshot.millis(), snapshot.claims());
  }

  /** In a small cluster, a look at the whole is a look at each part. */
  void recordWatched(Snapshot snapshot) {
    cluster.recordWatched(snapshot.millis(), CLUSTER, Totals.of(snapshot));
    recordIfFew(nodes, snapshot.millis(), snapshot.nodes());
    recordIfFew(claims, snapshot.millis(), snapshot.claims());
  }

  private static <T> void recordIfFew(History<T> history, long millis, Map<String, T> byUid) {
    if (byUid.size() <= History.MOST_FINE) {
      byUid.forEach((uid, figures) -> history.recordWatched(millis, uid, figures));
    }
  }

  private static <T> List<History.Series<T>> withRates(
      Function<T, @Nullable Traffic> perSecond, List<History.Series<T>> others) {
    var all = new ArrayList<>(others);
    Map.<String, ToLongFunction<Traffic>>of(
            "local", Traffic::localBytes,
            "remote", Traffic::remoteBytes,
            "volume", Traffic::volumeBytes)
        .forEach(
            (name, part) ->
                all.add(
                    new History.Series<>(
                        name,
                        figures -> {
                          Traffic rate = perSecond.apply(figures);
                          return rate == null ? null : part.applyAsLong(rate);
                        })));
    return all;
  }
}
