package dev.memlend.operator.insight.explain;

import dev.memlend.operator.insight.savings.SavingsTable;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.ReadCounters;
import dev.memlend.operator.insight.scrape.SampleWindow;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.Explanation;
import dev.memlend.protocol.AgentReport;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * All that is known of one claim.
 *
 * @param holders one for each of its shares
 * @param sidecars of those pods that answered
 * @param owners the workload of each of those
 * @param agents from those agents that answered
 */
record ClaimObservations(
    Inventory.Claim claim,
    List<Explanation.Holder> holders,
    List<SampleWindow<ReadCounters>> sidecars,
    List<String> owners,
    List<AgentReport.Claim> agents) {

  static ClaimObservations gather(Inventory.Claim claim, Scraper scraper) {
    var sidecars = new ArrayList<SampleWindow<ReadCounters>>();
    var owners = new ArrayList<String>();
    for (var pod : claim.pods()) {
      scraper
          .of(pod)
          .ifPresent(
              window -> {
                sidecars.add(window);
                owners.add(pod.owner());
              });
    }
    return new ClaimObservations(
        claim,
        claim.shares().stream().map(share -> Figures.holderOf(claim, share, scraper)).toList(),
        sidecars,
        owners,
        claim.shares().stream().flatMap(share -> scraper.of(claim, share).stream()).toList());
  }

  long usedBytes() {
    return holders.stream().mapToLong(Explanation.Holder::usedBytes).sum();
  }

  /** The claim cannot hold more of the files than it holds in all. */
  ClaimFigures.@Nullable Warmth warmth() {
    var past = claim.past();
    return past.warmedBytes() == 0
        ? null
        : new ClaimFigures.Warmth(
            past.warmedBytes(), Math.min(past.validWarmedBytes(), usedBytes()));
  }

  /** Those that saved most first. */
  List<Explanation.Workload> workloads() {
    var ended =
        claim.past().savings().stream()
            .map(
                each ->
                    new Explanation.Workload(
                        each.workload(), 0, each.pods(), SavingsTable.savingsOf(each)));
    var running =
        IntStream.range(0, sidecars.size())
            .mapToObj(
                i ->
                    new Explanation.Workload(
                        owners.get(i), 1, 0, sidecars.get(i).latest().value().savings()));
    return Stream.concat(ended, running)
        .collect(
            Collectors.toMap(
                Explanation.Workload::name, each -> each, ClaimObservations::merge, TreeMap::new))
        .values()
        .stream()
        .sorted(Comparator.comparingDouble(each -> -each.savings().seconds()))
        .toList();
  }

  private static Explanation.Workload merge(Explanation.Workload one, Explanation.Workload other) {
    return new Explanation.Workload(
        one.name(),
        one.runningPods() + other.runningPods(),
        one.endedPods() + other.endedPods(),
        one.savings().plus(other.savings()));
  }

  List<String> uninjectedPods() {
    return claim.pods().stream()
        .filter(pod -> !pod.injected())
        .map(Inventory.Workload::name)
        .sorted()
        .toList();
  }

  /** Since the pods started. */
  ReadCounters total() {
    return sum(pod -> pod.latest().value());
  }

  ReadCounters recent() {
    return sum(pod -> pod.latest().value().since(pod.baseline().value()));
  }

  double recentSeconds() {
    return sidecars.stream().mapToDouble(SampleWindow::recentSeconds).max().orElse(0);
  }

  /** Empty until a pod has answered twice. */
  Optional<ReadCounters> perSecond() {
    return sidecars.stream()
        .filter(SampleWindow::hasRate)
        .map(
            pod ->
                ReadCounters.NONE.plus(
                    1 / pod.rateSeconds(), pod.latest().value().since(pod.previous().value())))
        .reduce((sum, next) -> sum.plus(1, next));
  }

  double agentsCount(ToLongFunction<AgentReport.Claim> count) {
    return (double) agents.stream().mapToLong(count).sum();
  }

  private ReadCounters sum(Function<SampleWindow<ReadCounters>, ReadCounters> ofPod) {
    return sidecars.stream().map(ofPod).reduce(ReadCounters.NONE, (sum, next) -> sum.plus(1, next));
  }
}
