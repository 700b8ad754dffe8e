package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Apply a claim, label a pod, and its reads come from other nodes' RAM, whatever then happens. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class MainJobIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static final int CLAIM_SLABS = 16;

  private static List<String> nodes;
  private static Claim claim;
  private static Volume volume;
  private static Volume.Tree tree;
  private static RunningPod reader;

  @BeforeAll
  static void applyAClaimAndAWorkload() {
    nodes = sandbox.memlend().nodes();
    claim = new Claim(sandbox, "datasets", "{size: 1Gi, localCache: 4Mi}").apply();
    volume = Volume.create(sandbox, "datasets");
    tree = volume.writeTree("tree", 352);
    reader = workload("reader").on(nodes.get(0)).deploy();
  }

  /** So that one failure does not take the later tests with it. */
  @BeforeEach
  void startWithTheClaimInUse() {
    reader.awaitAgentsOf(claim.apply());
  }

  @Test
  @Order(1)
  void aPodSmallerThanItsDataReadsItsSecondPassFromSeveralAgents() {
    var spec = reader.get().getSpec();
    long podLimit =
        Stream.concat(spec.getInitContainers().stream(), spec.getContainers().stream())
            .mapToLong(each -> Installation.bytes(each.getResources().getLimits().get("memory")))
            .sum();
    assertThat(podLimit).isLessThan(tree.bytes());

    Metrics first = reader.read(tree);
    assertThat(first.get("memlend_cache_volume_bytes_total")).isGreaterThanOrEqualTo(tree.bytes());

    long servedBefore = served();
    Metrics second = reader.read(tree);

    second.assertWarm(tree.bytes());
    assertThat(second.agentsRead())
        .hasSizeGreaterThanOrEqualTo(2)
        .isSubsetOf(claim.grants().keySet());
    assertThat(served() - servedBefore).isGreaterThanOrEqualTo(tree.bytes() * 95 / 100);
    try (var _ = new ReadLoop(reader, tree)) {
      eventually("the claim to report its use")
          .untilAsserted(
              () ->
                  assertThat(Installation.bytes(claim.get().getStatus().used()))
                      .isGreaterThanOrEqualTo(tree.bytes() * 3 / 4));
    }
  }

  @Test
  @Order(2)
  void aNewPodOnAnotherNodeIsWarmOnItsFirstPass() {
    var newcomer = workload("newcomer").on(nodes.get(1)).start().awaitAgentsOf(claim);
    reader.read(tree);

    Metrics firstPass = newcomer.read(tree);

    newcomer.deleteWithin(Duration.ofMinutes(1));
    firstPass.assertWarm(tree.bytes());
  }

  @Test
  @Order(3)
  void aRefreshMakesARunningPodReadTheVolumeAgainAndThenBeWarm() {
    reader.read(tree);
    Metrics before = reader.sidecarMetrics();

    assertThat(new Plugin(sandbox).run("refresh", claim.name()).orFail())
        .contains("refreshed", claim.get().getSpec().revision());

    // The revision may arrive in the middle of a pass.
    eventually("every byte to come from the volume again")
        .until(
            () -> {
              reader.read(tree);
              Metrics growth = reader.sidecarMetrics().since(before);
              return growth.get("memlend_cache_volume_bytes_total") >= tree.bytes();
            });
    reader.read(tree).assertWarm(tree.bytes());
  }

  @Test
  @Order(4)
  void podsReadOnWithoutTheirClaimAndCacheAgainWhenItReturns() {
    reader.read(tree);
    assertThat(sandbox.memlend().agentsTotal("memlend_agent_lent_bytes")).isPositive();

    try (var reads = new ReadLoop(reader, tree)) {
      claim.delete();
      eventually("every slab to be freed")
          .untilAsserted(
              () -> {
                assertThat(claim.grants()).isEmpty();
                assertThat(sandbox.memlend().agentsTotal("memlend_agent_lent_bytes")).isZero();
                assertThat(sandbox.memlend().donors())
                    .allSatisfy(
                        donor -> assertThat(Installation.bytes(donor.getStatus().lent())).isZero());
              });
      reads.awaitPass();
    }
    Metrics unclaimed = reader.awaitAgents(0).read(tree);
    assertThat(unclaimed.bytesFrom("remote")).isZero();
    assertThat(unclaimed.get("memlend_cache_volume_bytes_total"))
        .isGreaterThanOrEqualTo(tree.bytes() * 95 / 100);

    claim.apply();
    reader.awaitAgentsOf(claim).read(tree);

    reader.read(tree).assertWarm(tree.bytes());
  }

  @ParameterizedTest(name = "subPath: {0}")
  @ValueSource(booleans = {false, true})
  @Order(5)
  void deletingAPodTakesSeconds(boolean subPath) {
    var workload = workload("brief-" + subPath).on(nodes.get(2));
    var pod = (subPath ? workload.withSubPath("tree") : workload).start();
    Metrics pass = pod.read(subPath ? tree.atMountRoot() : tree);
    assertThat(pass.bytesFrom("remote") + pass.bytesFrom("volume")).isPositive();

    // Far less than the grace period, and than the minutes that a stuck unmount takes.
    pod.deleteWithin(Duration.ofSeconds(25));
  }

  @Test
  @Order(6)
  void grantsMoveAndNoReadFailsWhenOneDonorIsSqueezedAndAnotherKilled() {
    reader.read(tree);
    var donors = List.copyOf(claim.grants().keySet());
    assertThat(donors).hasSizeGreaterThanOrEqualTo(3);
    String squeezed = donors.get(1);
    String killed = donors.get(2);
    assertThat(lentBy(squeezed)).isPositive();

    try (var pressure = new MemoryPressure(sandbox, squeezed);
        var outage = new AgentOutage(sandbox, killed)) {
      try (var reads = new ReadLoop(reader, tree)) {
        pressure.takeAllThatIsLendable();
        eventually(squeezed + " to have its memory back").until(() -> lentBy(squeezed) == 0);
        awaitGrantsAwayFrom(squeezed);
        reads.awaitPass();

        assertThat(lentBy(killed)).isPositive();
        outage.kill();
        awaitGrantsAwayFrom(squeezed, killed);
        reads.awaitPass();
      }
      reader.awaitAgentsOf(claim).read(tree);

      Metrics afterwards = reader.read(tree);
      assertThat(afterwards.agentsRead()).doesNotContain(squeezed, killed);
      afterwards.assertWarm(tree.bytes());
      pressure.assertNeighbourUnharmed();
    }
    eventually("both nodes to lend again")
        .untilAsserted(() -> assertThat(sandbox.memlend().nodes()).contains(squeezed, killed));
  }

  private static void awaitGrantsAwayFrom(String... lost) {
    eventually("the grants to leave " + List.of(lost))
        .untilAsserted(
            () -> {
              var grants = claim.grants();
              assertThat(grants).doesNotContainKeys(lost);
              assertThat(grants.values().stream().mapToInt(Integer::intValue).sum())
                  .isEqualTo(CLAIM_SLABS);
              claim.assertGranted();
            });
  }

  private static long served() {
    return sandbox.memlend().agentsTotal("memlend_agent_served_bytes_total");
  }

  private static long lentBy(String node) {
    return sandbox.memlend().agentMetrics(node).get("memlend_agent_lent_bytes");
  }

  private static Workload workload(String name) {
    return new Workload(sandbox, name, claim, volume);
  }
}
