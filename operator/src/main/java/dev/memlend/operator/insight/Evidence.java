package dev.memlend.operator.insight;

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
record Evidence(
    Inventory.Claim claim,
    List<Explanation.Holder> holders,
    List<Readings<Reads>> sidecars,
    List<AgentReport.Claim> agents) {

  static Evidence gather(Inventory.Claim claim, Probes probes) {
    return new Evidence(
        claim,
        claim.shares().stream().map(share -> holderOf(claim, share, probes)).toList(),
        claim.pods().stream().flatMap(pod -> probes.of(pod).stream()).toList(),
        claim.shares().stream().flatMap(share -> probes.of(claim, share).stream()).toList());
  }

  /** A donor's status is written seldom, so its agent knows better. */
  static Explanation.Holder holderOf(Inventory.Claim claim, Inventory.Share share, Probes probes) {
    long used = probes.of(claim, share).map(AgentReport.Claim::usedBytes).orElse(share.usedBytes());
    return new Explanation.Holder(
        share.node().name(), share.grantedBytes(), Math.min(used, share.grantedBytes()));
  }

  long usedBytes() {
    return holders.stream().mapToLong(Explanation.Holder::usedBytes).sum();
  }

  List<String> uninjectedPods() {
    return claim.pods().stream()
        .filter(pod -> !pod.injected())
        .map(Inventory.Reader::name)
        .sorted()
        .toList();
  }

  /** Since the pods started. */
  Reads total() {
    return sum(pod -> pod.latest().value());
  }

  Reads recent() {
    return sum(pod -> pod.latest().value().since(pod.baseline().value()));
  }

  double recentSeconds() {
    return sidecars.stream().mapToDouble(Readings::recentSeconds).max().orElse(0);
  }

  /** Empty until a pod has answered twice. */
  Optional<Reads> perSecond() {
    return sidecars.stream()
        .filter(Readings::hasRate)
        .map(
            pod ->
                Reads.NONE.plus(
                    1 / pod.rateSeconds(), pod.latest().value().since(pod.previous().value())))
        .reduce((sum, next) -> sum.plus(1, next));
  }

  double agentsCount(ToLongFunction<AgentReport.Claim> count) {
    return (double) agents.stream().mapToLong(count).sum();
  }

  private Reads sum(Function<Readings<Reads>, Reads> ofPod) {
    return sidecars.stream().map(ofPod).reduce(Reads.NONE, (sum, next) -> sum.plus(1, next));
  }
}
