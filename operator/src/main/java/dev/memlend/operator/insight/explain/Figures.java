package dev.memlend.operator.insight.explain;

import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.ReadCounters;
import dev.memlend.operator.insight.scrape.SampleWindow;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.ClaimFigures;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.NodeFigures;
import dev.memlend.protocol.AgentReport;
import dev.memlend.protocol.Savings;

/** Turns samples into table rows. It makes no request. */
public final class Figures {
  private Figures() {}

  public static NodeFigures of(Inventory.Node node, Scraper scraper) {
    SampleWindow<AgentReport> agent = scraper.of(node).orElse(null);
    AgentReport report = agent == null ? null : agent.latest().value();
    boolean measured = report != null && report.capacityBytes() > 0;
    AgentReport memory = measured ? report : null;
    return new NodeFigures(
        node.name(),
        node.state(),
        memory == null ? null : memory.capacityBytes(),
        memory == null ? null : Math.max(0, memory.capacityBytes() - memory.availableBytes()),
        report == null ? node.lentBytes() : report.lentBytes(),
        memory == null ? null : Math.max(0, memory.availableBytes() - memory.lentBytes()),
        report == null ? node.lendableBytes() : report.lendableBytes(),
        node.grantedBytes(),
        node.claims(),
        report == null ? null : report.reclaimedBytes(),
        agent == null || !agent.hasRate() ? null : servedPerSecond(agent),
        node.downSinceMillis());
  }

  private static double servedPerSecond(SampleWindow<AgentReport> agent) {
    long growth = agent.latest().value().servedBytes() - agent.previous().value().servedBytes();
    return Math.max(0, growth) / agent.rateSeconds();
  }

  /** A donor's status is written seldom, so its agent knows better. */
  public static Explanation.Holder holderOf(
      Inventory.Claim claim, Inventory.Share share, Scraper scraper) {
    long used =
        scraper.of(claim, share).map(AgentReport.Claim::usedBytes).orElse(share.usedBytes());
    return new Explanation.Holder(
        share.node().name(), share.grantedBytes(), Math.min(used, share.grantedBytes()));
  }

  public static ClaimFigures of(Inventory.Claim claim, Scraper scraper) {
    return of(ClaimObservations.gather(claim, scraper));
  }

  static ClaimFigures of(ClaimObservations observed) {
    Inventory.Claim claim = observed.claim();
    MissBreakdown misses = MissBreakdown.in(observed);
    return new ClaimFigures(
        claim.namespace(),
        claim.name(),
        claim.askedBytes(),
        claim.grantedBytes(),
        observed.usedBytes(),
        claim.shares().size(),
        claim.pods().size(),
        observed.sidecars().size(),
        observed.perSecond().map(ReadCounters::traffic).orElse(null),
        observed.sidecars().isEmpty() ? null : observed.total().traffic(),
        misses.hitRatio(),
        misses.reads().latency(),
        misses.mainCause(observed),
        misses.period(),
        misses.reads().allBytes() == 0 ? null : misses.reads().traffic(),
        observed.workloads().stream()
            .map(Explanation.Workload::savings)
            .reduce(Savings::plus)
            .orElse(null),
        observed.warmth());
  }
}
