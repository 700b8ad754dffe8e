package dev.memlend.operator.insight.explain;

import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.ReadCounters;
import dev.memlend.operator.insight.scrape.Scraper;
import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Explanation;
import dev.memlend.protocol.AgentReport;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;

/** Says why a claim's reads miss, and what other sizes would do. It makes no request. */
public final class Explainer {
  private static final double LEAST_SHOWN = 0.005;
  private static final int FEW_SAMPLES = 500;
  private static final int MAX_WORKLOADS = 50;

  private Explainer() {}

  public static Explanation explain(Inventory.Claim claim, Scraper scraper) {
    return explain(ClaimObservations.gather(claim, scraper), HitRatioCurve.gather(claim, scraper));
  }

  static Explanation explain(ClaimObservations observed, HitRatioCurve curve) {
    MissBreakdown misses = MissBreakdown.in(observed);
    List<Explanation.Size> sizes = sizes(observed, misses, curve);
    var text = new ExplanationText(observed, sizes, misses.reads().slowAgents());
    var causes = new LinkedHashSet<Cause>();
    if (!observed.uninjectedPods().isEmpty()) {
      causes.add(Cause.NOT_INJECTED);
    }
    if (observed.claim().grantedBytes() == 0) {
      causes.add(Cause.NO_MEMORY);
    }
    misses.causes().stream()
        .filter(cause -> misses.shareOf(cause) >= LEAST_SHOWN)
        .forEach(causes::add);
    String period = misses.period().words();
    return new Explanation(
        Figures.of(observed),
        text.summary(misses, period),
        period,
        causes.stream().map(cause -> text.finding(cause, misses.shares().get(cause))).toList(),
        sizes,
        observed.holders(),
        notes(observed, curve),
        new Assessment(observed, misses, sizes).sentences(),
        observed.workloads().stream().limit(MAX_WORKLOADS).toList());
  }

  /** Size changes only the outcome of reads that reach an agent. */
  private static List<Explanation.Size> sizes(
      ClaimObservations observed, MissBreakdown misses, HitRatioCurve curve) {
    double local = misses.reads().get(ReadCounters.Count.LOCAL_BYTES);
    double all = misses.reads().allBytes();
    double localShare = all == 0 ? 0 : local / all;
    double uncacheable =
        misses.shareOf(Cause.FILES_CHANGING)
            + misses.shareOf(Cause.WRITTEN)
            + misses.shareOf(Cause.UNVERSIONED)
            + misses.shareOf(Cause.AGENTS_UNREACHABLE)
            + misses.shareOf(Cause.BYPASSED)
            + misses.shareOf(Cause.NO_MEMORY);
    double reaching = Math.max(0, 1 - localShare - uncacheable);
    double coldStartFactor = coldStartFactor(observed, misses, reaching);
    return curve.sizes(observed.claim().grantedBytes(), observed.claim().askedBytes()).stream()
        .map(
            bytes -> {
              double atAgents = Math.min(1, coldStartFactor * curve.hitRatioAt(bytes));
              return new Explanation.Size(bytes, localShare + reaching * atAgents, atAgents);
            })
        .toList();
  }

  /**
   * No size helps a first read, so a curve that takes in a cold start is too low once that is over.
   * This is the factor that corrects it: 1 while the workload is steady.
   */
  private static double coldStartFactor(
      ClaimObservations observed, MissBreakdown misses, double reaching) {
    double reads = observed.agentsCount(AgentReport.Claim::reads);
    double repeated = reads - observed.agentsCount(AgentReport.Claim::firstReads);
    if (repeated <= 0 || reaching < LEAST_SHOWN) {
      return 1;
    }
    double repeatedNow = 1 - misses.shareOf(Cause.COLD) / reaching;
    return Math.max(1, repeatedNow / (repeated / reads));
  }

  private static List<String> notes(ClaimObservations observed, HitRatioCurve curve) {
    var notes = new ArrayList<String>();
    int sidecars = observed.claim().pods().size() - observed.uninjectedPods().size();
    if (observed.sidecars().size() < sidecars && !observed.claim().isDemo()) {
      notes.add(
          "%d of %s gave no figures. A pod gives none while it starts, on the host's network, or if a NetworkPolicy keeps the operator from its port 9741."
              .formatted(
                  sidecars - observed.sidecars().size(), ExplanationText.count(sidecars, "pod")));
    }
    int donors = observed.claim().shares().size();
    if (observed.agents().size() < donors) {
      notes.add(
          "%d of %s gave no figures%s."
              .formatted(
                  donors - observed.agents().size(),
                  ExplanationText.count(donors, "agent"),
                  observed.agents().isEmpty()
                      ? ", so cold and too small are told apart only by how full the claim is"
                      : ""));
    }
    if (!curve.parts().isEmpty() && curve.sampledReads() < FEW_SAMPLES) {
      notes.add(
          "The sizes rest on only %s, so they are rough."
              .formatted(ExplanationText.count(curve.sampledReads(), "sampled read")));
    }
    return notes;
  }
}
