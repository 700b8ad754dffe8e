package dev.memlend.operator.insight.explain;

import static dev.memlend.operator.insight.dashboard.SimulatedCluster.GI;
import static dev.memlend.operator.insight.dashboard.SimulatedCluster.MI;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;
import static org.assertj.core.api.Assertions.within;

import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.WorkloadSavings;
import dev.memlend.operator.insight.dashboard.SimulatedCluster;
import dev.memlend.operator.insight.scrape.Inventory;
import dev.memlend.operator.insight.scrape.ReadCounters;
import dev.memlend.operator.insight.scrape.ReadCounters.Count;
import dev.memlend.operator.insight.scrape.SampleWindow;
import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.Traffic;
import dev.memlend.protocol.AgentReport;
import dev.memlend.protocol.CacheStats;
import dev.memlend.protocol.Savings;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExplainerTest {
  private static final Inventory.Workload POD = new Inventory.Workload("a", "app", true, null);

  private long asked = GI;
  private long granted = GI;
  private long used = GI;
  private boolean singleWriter;
  private boolean hasRevision;
  private boolean isDemo;
  private Inventory.Past past = Inventory.Past.NONE;
  private ClaimSpec.Bypass bypass = ClaimSpec.Bypass.AUTO;
  private List<Inventory.Workload> pods = List.of(POD);
  private List<SampleWindow<ReadCounters>> sidecars = List.of();
  private List<AgentReport.Claim> agents = List.of();

  @ParameterizedTest
  @CsvSource({"100,0,0,COLD", "0,100,0,TOO_SMALL", "0,0,100,RECLAIMED"})
  void agentsSayWhyTheyLackedAPage(long first, long evicted, long reclaimed, Cause expected) {
    podReads(reads(10, 30, 60));
    agents = List.of(misses(first, evicted, reclaimed));
    assertThat(explain().findings())
        .extracting(Explanation.Finding::cause, Explanation.Finding::share)
        .containsExactly(tuple(expected, 0.6));
    assertThat(explain().summary())
        .isEqualTo(
            "40% of reads hit the cache in the last 2 s. Main cause of misses: "
                + expected.words()
                + ".");
  }

  @ParameterizedTest
  @CsvSource({
    "CHANGING_BYTES,FILES_CHANGING",
    "WRITTEN_BYTES,WRITTEN",
    "UNVERSIONED_BYTES,UNVERSIONED",
    "UNREACHABLE_BYTES,AGENTS_UNREACHABLE",
    "BYPASSED_BYTES,BYPASSED",
    "UNCLAIMED_BYTES,NO_MEMORY",
    "DAMAGED_BYTES,RECLAIMED"
  })
  void sidecarsSayWhyNoAgentHelped(Count count, Cause expected) {
    podReads(reads(0, 25, 75).with(count, 50));
    agents = List.of(misses(100, 0, 0));
    assertThat(explain().findings())
        .extracting(Explanation.Finding::cause, Explanation.Finding::share)
        .containsExactly(tuple(expected, 0.5), tuple(Cause.COLD, 0.25));
    assertThat(explain().claim().cause()).isEqualTo(expected);
  }

  @Test
  void aPodWithoutASidecarIsNamedThoughTheOthersHit() {
    pods = List.of(POD, new Inventory.Workload("b", "bare", false, null));
    podReads(reads(0, 100, 0));
    assertThat(explain().claim().cause()).isEqualTo(Cause.NOT_INJECTED);
    assertThat(explain().findings().getFirst().text()).contains("1 pod (bare)");
    assertThat(explain().findings().getFirst().share()).isNull();
  }

  @Test
  void aSmallClaimIsToldTheLeastSizeThatIsEnough() {
    podReads(reads(0, 45, 55));
    agents = List.of(SimulatedCluster.tooSmall());
    assertThat(explain().findings().getFirst().advice())
        .isEqualTo("With a spec.size of 2Gi, 90% of reads would hit.");
  }

  @Test
  void aClaimThatThePoolCannotFillIsNotToldToAskForMore() {
    asked = 4 * GI;
    podReads(reads(0, 45, 55));
    agents = List.of(SimulatedCluster.tooSmall());
    assertThat(explain().findings().getFirst().advice())
        .contains("less than the 4Gi", "The pool is short.", "With 2Gi granted")
        .doesNotContain("spec.size");
  }

  @Test
  void aSingleWriterIsSuggestedWithItsConditionUnlessTheClaimHasIt() {
    podReads(allMissed("written"));
    assertThat(explain().findings().getFirst().advice())
        .contains("If no two pods", "set spec.singleWriter: true", "wrong bytes");
    singleWriter = true;
    assertThat(explain().findings().getFirst().advice())
        .startsWith("The claim has spec.singleWriter now.");
  }

  @Test
  void aBucketMountIsToldWhyItNeedsARevisionUnlessTheClaimHasOne() {
    podReads(allMissed("unversioned"));
    assertThat(explain().findings().getFirst().text()).contains("rclone", "no true change time");
    assertThat(explain().findings().getFirst().advice())
        .contains("Set spec.revision", "kubectl memlend refresh data -n team");
    hasRevision = true;
    assertThat(explain().findings().getFirst().advice())
        .startsWith("The claim has spec.revision now.");
  }

  @ParameterizedTest
  @CsvSource({"CHANGING_BYTES", "WRITTEN_BYTES", "UNVERSIONED_BYTES", "BYPASSED_BYTES"})
  void noSizeTakesAwayLocalHitsOrMendsFilesThatAreNotCached(Count uncached) {
    podReads(reads(20, 18, 62).with(uncached, 40));
    agents = List.of(SimulatedCluster.tooSmall());
    var atGrant = explain().curve().stream().filter(size -> size.bytes() == GI).findFirst().get();
    assertThat(atGrant.hitRatio()).isCloseTo(explain().claim().hitRatio(), within(1e-9));
    assertThat(explain().curve().getLast().hitRatio()).isCloseTo(0.2 + 0.4 * 0.9, within(1e-9));
  }

  @Test
  void aSlowAgentIsNamedAndNoLargerClaimIsAdvised() {
    podReads(bypassing(65, Map.of("node-1", 1L, "node-2", 33L, "node-3", 1L)));
    agents = List.of(misses(0, 100, 0));
    assertThat(explain().summary()).endsWith("Main cause of misses: slow agent.");
    assertThat(explain().findings()).hasSize(1);
    assertThat(explain().findings().getFirst().text())
        .isEqualTo(
            "These pages were read from the volume, since that was quicker than asking the agent on node-2.");
    assertThat(explain().findings().getFirst().advice())
        .contains("More memory will not help", "set spec.bypass: Never");
    bypass = ClaimSpec.Bypass.NEVER;
    assertThat(explain().findings().getFirst().advice())
        .startsWith("The claim has spec.bypass: Never now.");
  }

  @Test
  void onlyAFewSlowAgentsAreNamed() {
    podReads(bypassing(0, Map.of("a", 20L, "b", 30L, "c", 25L, "d", 15L)));
    assertThat(explain().findings().getFirst().text()).endsWith("the agents on b, c, a and more.");
    podReads(allMissed("bypassed"));
    assertThat(explain().findings().getFirst().text()).endsWith("asking their agents.");
  }

  @Test
  void anAgentThatHasRecoveredIsNotNamed() {
    podReads(
        bypassing(0, Map.of("healed", 1000L)), bypassing(50, Map.of("healed", 1001L, "slow", 49L)));
    assertThat(explain().findings().getFirst().text()).endsWith("the agent on slow.");
  }

  @Test
  void aFewBypassedReadsAreNoFinding() {
    podReads(bypassing(98, Map.of("node-1", 2L)));
    assertThat(explain().summary()).isEqualTo("98% of reads hit the cache in the last 2 s.");
    assertThat(explain().findings()).isEmpty();

    // Nor do they lift other misses to a main cause.
    podReads(reads(0, 94, 6).with(Count.BYPASSED_BYTES, 2));
    assertThat(explain().claim().cause()).isNull();
  }

  @Test
  void aColdStartThatIsOverIsNeitherBlamedNorCountedAgainstLargerSizes() {
    // The agents saw two passes over twice the claim's size; the pod is in a third.
    var curve = List.of(new AgentReport.Point(GI, 0.25), new AgentReport.Point(2 * GI, 0.5));
    agents = List.of(new AgentReport.Claim(GI, 4000, 2000, 1000, 0, 4000, curve));
    podReads(reads(0, 50, 50));
    assertThat(explain().findings())
        .extracting(Explanation.Finding::cause, Explanation.Finding::advice)
        .containsExactly(
            tuple(Cause.TOO_SMALL, "With a spec.size of 2Gi, 100% of reads would hit."));
    assertThat(explain().curve()).contains(new Explanation.Size(GI, 0.5, 0.5));
  }

  @Test
  void agentsCurvesAreScaledByGrantAndWeighedByReads() {
    var rising = List.of(new AgentReport.Point(3 * GI, 1));
    var curve =
        new HitRatioCurve(
            List.of(
                new HitRatioCurve.Part(0.75, new AgentReport.Claim(0, 900, 0, 0, 0, 9, rising)),
                new HitRatioCurve.Part(0.25, new AgentReport.Claim(0, 100, 0, 0, 0, 1, rising))));
    assertThat(curve.hitRatioAt(2 * GI)).isCloseTo(0.9 * 0.5 + 0.1 / 6, within(1e-9));
    assertThat(curve.sizes(320 * MI, 5 * GI)).isSorted().contains(320 * MI, 5 * GI, 12 * GI);
  }

  @Test
  void anOldFaultDoesNotHideThePresent() {
    ReadCounters before = reads(0, 0, 1000).with(Count.UNREACHABLE_BYTES, 1000);
    podReads(before, before.plus(1, reads(0, 100, 0)));
    assertThat(explain().summary()).isEqualTo("100% of reads hit the cache in the last 2 s.");
    assertThat(explain().findings()).isEmpty();

    podReads(before, before);
    assertThat(explain().summary()).contains("0%", "since its pods started", "unreachable");
  }

  @Test
  void aRestartedSidecarGivesNoNegativeRate() {
    podReads(reads(0, 1000, 0), reads(0, 10, 0));
    assertThat(explain().claim().perSecond()).isEqualTo(new Traffic(0, 5, 0));
  }

  @Test
  void agentsExplainAJobThatHasFinished() {
    pods = List.of();
    agents = List.of(SimulatedCluster.tooSmall());
    assertThat(explain().summary()).contains("45%", "reached its agents", "too small");
    assertThat(explain().claim().total()).isNull();
  }

  @Test
  void withoutAgentsItGoesByFullnessAndSaysSo() {
    podReads(reads(0, 0, 100));
    assertThat(explain().claim().cause()).isEqualTo(Cause.TOO_SMALL);
    used = GI / 2;
    assertThat(explain().claim().cause()).isEqualTo(Cause.COLD);
    assertThat(explain().notes()).singleElement().asString().contains("only by how full");
  }

  @Test
  void aClaimWithNoReadsSaysWhatIsMissing() {
    assertThat(explain().claim().hitRatio()).isNull();
    assertThat(explain().notes().getFirst()).contains("1 of 1 pod", "NetworkPolicy");
    granted = 0;
    assertThat(explain().findings().getFirst().advice()).isEqualTo("The pool is short.");
    pods = List.of();
    assertThat(explain().summary()).contains("memlend.dev/claim: data", "namespace team");
  }

  @Test
  void aSidecarsSampleOutweighsAColdStartThatAgentsStillCount() {
    agents = List.of(misses(170, 0, 20));
    podReads(reads(0, 0, 100).with(Count.COLD_PAGES, 40).with(Count.RECLAIMED_PAGES, 60));

    assertThat(explain().findings())
        .extracting(Explanation.Finding::cause, Explanation.Finding::share)
        .containsExactly(tuple(Cause.RECLAIMED, 0.6), tuple(Cause.COLD, 0.4));
  }

  @Test
  void aWarmupsOwnReadsAreNoHitRatio() {
    pods = List.of();
    agents = List.of(misses(50, 0, 0));
    used = GI / 4;
    past = new Inventory.Past(List.of(), GI, GI, true);

    assertThat(explain().claim().hitRatio()).isNull();
    assertThat(explain().findings()).isEmpty();
    assertThat(explain().summary())
        .isEqualTo("The claim has been warmed, and no workload has read from it yet.");
    assertThat(explain().assessment())
        .containsExactly("Of the 1Gi that was warmed, at most 256Mi (25%) is still cached.");
  }

  @Test
  void aWarmClaimIsToldOfItsEarlierMissesAndOfItsSize() {
    asked = 3 * GI / 2;
    used = GI / 4;
    agents =
        List.of(
            new AgentReport.Claim(
                used,
                1000,
                0,
                0,
                0,
                900,
                List.of(new AgentReport.Point(used, 1), new AgentReport.Point(4 * GI, 1))));
    ReadCounters before = reads(0, 0, 13).with(Count.UNREACHABLE_BYTES, 3);
    podReads(before, before.plus(1, reads(0, 87, 0)));

    assertThat(explain().assessment())
        .contains(
            "Since its pods started, 13% of reads have missed: 10% cold, 3% agents unreachable.",
            "It has less than the 1536Mi that it asks for. The pool is short. Its 1Gi suffices, and 256Mi would hit as often.");
  }

  @Test
  void savingsAddUpOverEndedAndRunningPodsAndMayBeNegative() {
    past =
        new Inventory.Past(
            List.of(
                new WorkloadSavings("team/Job/train", 2, -5000, 10, 100, "2026-01-01T00:00:00Z")),
            0,
            0,
            false);
    podReads(reads(0, 50, 0).with(Count.SAVED_SECONDS, 2).with(Count.SPARED_CALLS, 1));

    assertThat(explain().workloads())
        .containsExactly(
            new Explanation.Workload("team/Job/train", 1, 2, new Savings(-3, 11, 150)));
    assertThat(explain().assessment().getFirst()).contains("an estimated 3.0s longer", "11 calls");
  }

  @Test
  void anEstimateThatFallsIsNoRestart() {
    podReads(
        reads(0, 100, 0).with(Count.SAVED_SECONDS, 2),
        reads(0, 110, 0).with(Count.SAVED_SECONDS, 1));

    assertThat(explain().claim().perSecond()).isEqualTo(new Traffic(0, 5, 0));
  }

  @ParameterizedTest
  @CsvSource({
    "LOCAL_READS",
    "UNREACHABLE_BYTES",
    "DAMAGED_BYTES",
    "CHANGING_BYTES",
    "UNCLAIMED_BYTES"
  })
  void theDemosAdviceNeedsNoCluster(Count cause) {
    isDemo = true;
    agents = List.of(SimulatedCluster.tooSmall());
    podReads(reads(0, 0, 100).with(cause, 50));

    assertThat(explain().findings()).isNotEmpty();
    assertThat(explain().toString())
        .doesNotContain("kubectl", "spec.", "NetworkPolic", "memlend.dev");
  }

  private Explanation explain() {
    var shares =
        granted == 0
            ? List.<Inventory.Share>of()
            : List.of(new Inventory.Share(SimulatedCluster.node(0), granted, used));
    var claim =
        new Inventory.Claim(
            "uid",
            1,
            "team",
            "data",
            asked,
            "The pool is short.",
            shares,
            pods,
            singleWriter,
            hasRevision,
            bypass,
            past,
            isDemo);
    var holders = shares.stream().map(_ -> new Explanation.Holder("n", granted, used)).toList();
    return Explainer.explain(
        new ClaimObservations(
            claim,
            holders,
            sidecars,
            sidecars.stream().map(_ -> "team/Job/train").toList(),
            agents),
        new HitRatioCurve(agents.stream().map(seen -> new HitRatioCurve.Part(1, seen)).toList()));
  }

  private void podReads(ReadCounters after) {
    podReads(ReadCounters.NONE, after);
  }

  private void podReads(ReadCounters before, ReadCounters after) {
    sidecars =
        List.of(
            SampleWindow.of(new SampleWindow.Sample<>(0, before))
                .then(new SampleWindow.Sample<>(2000, after), same -> same));
  }

  private static ReadCounters reads(long local, long remote, long volume) {
    return ReadCounters.NONE
        .with(Count.LOCAL_BYTES, (double) local)
        .with(Count.REMOTE_BYTES, (double) remote)
        .with(Count.VOLUME_BYTES, (double) volume);
  }

  private static ReadCounters allMissed(String cause) {
    var none = new CacheStats.Source(0, 0, 0);
    return ReadCounters.of(
        new CacheStats(
            none,
            none,
            new CacheStats.Source(100, 0, 0),
            Map.of(cause, 100L),
            Map.of(),
            100,
            0,
            1));
  }

  private static ReadCounters bypassing(long remote, Map<String, Long> byAgent) {
    long bytes = byAgent.values().stream().mapToLong(Long::longValue).sum();
    return ReadCounters.of(
        new CacheStats(
            new CacheStats.Source(0, 0, 0),
            new CacheStats.Source(remote, 0, 0),
            new CacheStats.Source(bytes, 0, 0),
            Map.of("bypassed", bytes),
            Map.of(),
            bytes,
            0,
            1,
            byAgent,
            0L,
            null,
            null));
  }

  private static AgentReport.Claim misses(long first, long evicted, long reclaimed) {
    return new AgentReport.Claim(GI, 200, first, evicted, reclaimed, 0, List.of());
  }
}
