package dev.memlend.operator.insight.explain;

import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.ReadCounters;
import dev.memlend.operator.insight.scrape.SampleWindow;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.Explanation;
import dev.memlend.protocol.AgentReport;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.ToLongFunction;

/**
 * All that is known of one claim.
 *
 * @param holders one for each of its shares
 * @param sidecars of those pods that answered
 * @param agents from those agents that answered
 */
record ClaimObservations(
    Inventory.Claim claim,
    List<Explanation.Holder> holders,
    List<SampleWindow<ReadCounters>> sidecars,
    List<AgentReport.Claim> agents) {

  static ClaimObservations gather(Inventory.Claim claim, Scraper scraper) {
    return new ClaimObservations(
        claim,
        claim.shares().stream().map(share -> Figures.holderOf(claim, share, scraper)).toList(),
        claim.pods().stream().flatMap(pod -> scraper.of(pod).stream()).toList(),
        claim.shares().stream().flatMap(share -> scraper.of(claim, share).stream()).toList());
  }

  long usedBytes() {
    return holders.stream().mapToLong(Explanation.Holder::usedBytes).sum();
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
