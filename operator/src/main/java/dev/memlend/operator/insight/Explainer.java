package dev.memlend.operator.insight;

import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Explanation;
import dev.memlend.protocol.AgentReport;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;

/** Says why a claim's reads miss, and what other sizes would do. Pure. */
final class Explainer {
  private static final double LEAST_SHOWN = 0.005;
  private static final int FEW_SAMPLES = 500;

  private Explainer() {}

  static Explanation explain(Evidence evidence, Curve curve) {
    Misses misses = Misses.in(evidence);
    List<Explanation.Size> sizes = sizes(evidence, misses, curve);
    var wording = new Wording(evidence, sizes);
    var causes = new LinkedHashSet<Cause>();
    if (!evidence.uninjectedPods().isEmpty()) {
      causes.add(Cause.NOT_INJECTED);
    }
    if (evidence.claim().grantedBytes() == 0) {
      causes.add(Cause.NO_MEMORY);
    }
    misses.causes().stream()
        .filter(cause -> misses.shareOf(cause) >= LEAST_SHOWN)
        .forEach(causes::add);
    String period = wording.period(misses.period());
    return new Explanation(
        Figures.of(evidence),
        wording.summary(misses, period),
        period,
        causes.stream().map(cause -> wording.finding(cause, misses.shares().get(cause))).toList(),
        sizes,
        evidence.holders(),
        notes(evidence, curve));
  }

  /** Size changes only the fate of reads that reach an agent. */
  private static List<Explanation.Size> sizes(Evidence evidence, Misses misses, Curve curve) {
    double local = misses.reads().get(Reads.Count.LOCAL_BYTES);
    double all = misses.reads().allBytes();
    double localShare = all == 0 ? 0 : local / all;
    double beyondHelp =
        misses.shareOf(Cause.FILES_CHANGING)
            + misses.shareOf(Cause.WRITTEN)
            + misses.shareOf(Cause.UNVERSIONED)
            + misses.shareOf(Cause.AGENTS_UNREACHABLE)
            + misses.shareOf(Cause.NO_MEMORY);
    double reaching = Math.max(0, 1 - localShare - beyondHelp);
    double warming = warming(evidence, misses, reaching);
    return curve.sizes(evidence.claim().grantedBytes(), evidence.claim().askedBytes()).stream()
        .map(
            bytes -> {
              double atAgents = Math.min(1, warming * curve.hitRatioAt(bytes));
              return new Explanation.Size(bytes, localShare + reaching * atAgents, atAgents);
            })
        .toList();
  }

  /**
   * No size helps a first read, so a curve that takes in a cold start is too low once that is over.
   * This is the factor that mends it: 1 while the workload is steady.
   */
  private static double warming(Evidence evidence, Misses misses, double reaching) {
    double reads = evidence.agentsCount(AgentReport.Claim::reads);
    double repeated = reads - evidence.agentsCount(AgentReport.Claim::firstReads);
    if (repeated <= 0 || reaching < LEAST_SHOWN) {
      return 1;
    }
    double repeatedNow = 1 - misses.shareOf(Cause.COLD) / reaching;
    return Math.max(1, repeatedNow / (repeated / reads));
  }

  private static List<String> notes(Evidence evidence, Curve curve) {
    var notes = new ArrayList<String>();
    int sidecars = evidence.claim().pods().size() - evidence.uninjectedPods().size();
    if (evidence.sidecars().size() < sidecars) {
      notes.add(
          "%d of %s gave no figures. A pod gives none while it starts, on the host's network, or if a NetworkPolicy keeps the operator from its port 9741."
              .formatted(sidecars - evidence.sidecars().size(), Wording.count(sidecars, "pod")));
    }
    int donors = evidence.claim().shares().size();
    if (evidence.agents().size() < donors) {
      notes.add(
          "%d of %s gave no figures%s."
              .formatted(
                  donors - evidence.agents().size(),
                  Wording.count(donors, "agent"),
                  evidence.agents().isEmpty()
                      ? ", so cold and too small are told apart only by how full the claim is"
                      : ""));
    }
    if (!curve.parts().isEmpty() && curve.sampledReads() < FEW_SAMPLES) {
      notes.add(
          "The sizes rest on only %s, so they are rough."
              .formatted(Wording.count(curve.sampledReads(), "sampled read")));
    }
    return notes;
  }
}
