package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.NodeCondition;
import io.fabric8.kubernetes.api.model.storage.CSINode;
import io.fabric8.kubernetes.api.model.storage.CSINodeBuilder;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** One node lends all of a claim, and takes its memory back in each way that it can. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class LenderIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted().withReclaimableMemory();

  private static final long MIB = 1 << 20;

  /** Less than is lent: if kubelet counted lent memory, it would find none available. */
  private static final long LEFT_BY_NEIGHBOUR = 256 * MIB;

  /** Kubelet decides on evictions every 10 s. */
  private static final Duration EVICTION_ROUND = Duration.ofSeconds(12);

  private static Cluster cluster;
  private static String lender;
  private static List<String> others;
  private static Claim claim;
  private static Volume.Tree tree;
  private static RunningPod reader;

  @BeforeAll
  static void pauseAllDonorsButOne() {
    cluster = sandbox.cluster();
    List<String> nodes = sandbox.memlend().nodes();
    lender = nodes.getLast();
    others = nodes.subList(0, nodes.size() - 1);
    var volume = Volume.create(sandbox, "data");
    sandbox.onCleanUp(() -> nodes.forEach(LenderIT::reset));
    others.forEach(node -> patch(node, "{'paused':true}"));
    claim = new Claim(sandbox, "data", "{size: 512Mi, localCache: 4Mi}").apply();
    tree = volume.writeTree("tree", 320);
    reader = new Workload(sandbox, "reader", claim, volume).on(nodes.getFirst()).start();
  }

  /** A round takes half a minute, so there are two unless MEMLEND_E2E_ROUNDS asks for more. */
  static Stream<Boolean> rounds() {
    int rounds = Integer.parseInt(System.getenv().getOrDefault("MEMLEND_E2E_ROUNDS", "2"));
    return IntStream.range(0, rounds).mapToObj(round -> round % 2 == 0);
  }

  @ParameterizedTest(name = "round {index}, agent frozen: {0}")
  @MethodSource("rounds")
  @Order(1)
  void aNeighbourTakesNearlyAllMemoryAndKubeletEvictsNothing(boolean frozen) {
    var neighbour = HostPod.start(sandbox, "neighbour", lender);
    var agent = sandbox.memlend().agentOn(lender);
    var calm = memoryPressure();
    assertThat(calm.getStatus()).isEqualTo("False");
    try (var reads = new ReadLoop(reader, tree)) {
      awaitLent(LEFT_BY_NEIGHBOUR + 32 * MIB);
      // Kubelet's figures lag, and may still count the last round's ballast.
      long ballast =
          eventually("room for a ballast larger than all that could be lent")
              .until(() -> availableToKubelet() - LEFT_BY_NEIGHBOUR, bytes -> bytes > lendable());
      String pid = HostPod.processOf(agent, neighbour);
      try {
        if (frozen) {
          neighbour.sh("kill -STOP " + pid);
        }
        neighbour.sh(
            "dd if=/dev/zero of=%s/ballast bs=1M count=%d".formatted(HostPod.RAM, ballast / MIB));
        eventually("kubelet to stay calm")
            .during(EVICTION_ROUND)
            .failFast(() -> assertThat(memoryPressure().getStatus()).isEqualTo("False"))
            .until(() -> frozen || lent() == 0);
      } finally {
        // From the ballast's own pod, so an eviction of it would fail the test here.
        neighbour.sh("rm -f %s/ballast; kill -CONT %s".formatted(HostPod.RAM, pid));
      }
      reads.awaitPass();
    }
    assertThat(memoryPressure().getLastTransitionTime()).isEqualTo(calm.getLastTransitionTime());
    neighbour.assertNeverRestarted();
    reader.assertNeverRestarted();
    assertThat(
            sandbox
                .memlend()
                .agentOn(lender)
                .getStatus()
                .getContainerStatuses()
                .getFirst()
                .getContainerID())
        .isEqualTo(agent.getStatus().getContainerStatuses().getFirst().getContainerID());
  }

  @Test
  @Order(2)
  void maxLendPausedAndReserveEachTakeMemoryBack() {
    try (var reads = new ReadLoop(reader, tree)) {
      awaitLent(128 * MIB);
      patch(lender, "{'maxLend':'64Mi'}");
      assertThat(lendable()).isEqualTo(64 * MIB);
      assertThat(lent()).isLessThanOrEqualTo(64 * MIB);

      awaitLent(MIB);
      patch(lender, "{'paused':true}");
      assertThat(lent()).isZero();
      eventually("the grants to go").until(() -> claim.grants().isEmpty());

      reset(lender);
      awaitLent(MIB);
      patch(lender, "{'reserve':'1Ti'}");
      assertThat(lendable()).isZero();
      assertThat(lent()).isZero();
      reset(lender);
      reads.awaitPass();
    }
  }

  @Test
  @Order(3)
  void aDrainedNodeKeepsItsGrantsUntilOthersHaveRoomAndTheClaimStaysReady() {
    try (var reads = new ReadLoop(reader, tree)) {
      awaitLent(MIB);
      eventually("the claim to be granted").untilAsserted(claim::assertGranted);
      String readySince = readySince();
      cluster.kubectl(
          "drain",
          lender,
          "--ignore-daemonsets",
          "--delete-emptydir-data",
          "--timeout=1m",
          "--pod-selector=app.kubernetes.io/name=memlend");
      eventually("the grants to stay")
          .during(Duration.ofSeconds(3))
          .until(() -> claim.grants().equals(Map.of(lender, 8)));

      others.forEach(LenderIT::reset);
      eventually("the grants to move")
          .untilAsserted(
              () -> {
                assertThat(claim.grants()).containsOnlyKeys(others);
                claim.assertGranted();
                assertThat(lent()).isZero();
              });
      reads.awaitPass();
      assertThat(readySince()).isEqualTo(readySince);
    } finally {
      cluster.kubectl("uncordon", lender);
    }
  }

  @Test
  @Order(4)
  void aNodeIsDeletedAndItsGrantsMove() {
    others.forEach(LenderIT::reset);
    Node node = cluster.get(Node.class, "default", lender);
    CSINode drivers = cluster.get(CSINode.class, "default", lender);
    try (var reads = new ReadLoop(reader, tree)) {
      awaitLent(MIB);
      cluster.kubectl("delete", "node", lender);
      eventually("the grants and the donor to go")
          .untilAsserted(
              () -> {
                assertThat(sandbox.memlend().donors())
                    .noneMatch(donor -> donor.getMetadata().getName().equals(lender));
                assertThat(claim.grants()).isNotEmpty();
                claim.assertGranted();
              });
      eventually("the memory to be returned").until(() -> lent() == 0);
      reads.awaitPass();
    } finally {
      restore(node, drivers);
    }
    eventually("the node to lend again").until(() -> sandbox.memlend().nodes().contains(lender));
    assertThat(cluster.get(CSINode.class, "default", lender).getSpec())
        .isEqualTo(drivers.getSpec());
    reader.assertNeverRestarted();
  }

  private static String readySince() {
    return claim.get().getStatus().conditions().getFirst().getLastTransitionTime();
  }

  /** Kubelet registers its node only when it starts, and a CSI driver only when that starts. */
  private static void restore(Node node, CSINode drivers) {
    // The garbage collector may not have come to it yet.
    cluster.kubectl("delete", "csinode", lender, "--ignore-not-found");
    var again =
        new NodeBuilder()
            .withNewMetadata()
            .withName(lender)
            .withLabels(node.getMetadata().getLabels())
            .withAnnotations(node.getMetadata().getAnnotations())
            .endMetadata()
            .withSpec(node.getSpec())
            .withStatus(node.getStatus());
    cluster.apply("default", again.build());
    var csiNode =
        new CSINodeBuilder()
            .withNewMetadata()
            .withName(lender)
            .withAnnotations(drivers.getMetadata().getAnnotations())
            .endMetadata()
            .withSpec(drivers.getSpec())
            .build();
    csiNode.addOwnerReference(cluster.get(Node.class, "default", lender));
    cluster.apply("default", csiNode);
  }

  /** Returns once the agent has obeyed. */
  private static void patch(String node, String spec) {
    cluster.kubectl(
        "patch",
        "memorydonor",
        node,
        "--type=merge",
        "-p",
        "{\"spec\":" + spec.replace('\'', '"') + "}");
    long generation = donor(node).getMetadata().getGeneration();
    eventually(node + " to obey " + spec)
        .until(() -> donor(node).getStatus().observedGeneration() >= generation);
  }

  private static void reset(String node) {
    patch(node, "{'paused':false,'maxLend':null,'reserve':null}");
  }

  private static MemoryDonor donor(String node) {
    return cluster.get(MemoryDonor.class, "default", node);
  }

  private static void awaitLent(long bytes) {
    eventually(lender + " to lend " + bytes + " bytes").until(() -> lent() >= bytes);
  }

  private static long lent() {
    return sandbox.memlend().agentMetrics(lender).get("memlend_agent_lent_bytes");
  }

  private static long lendable() {
    return sandbox.memlend().agentMetrics(lender).get("memlend_agent_lendable_bytes");
  }

  private static NodeCondition memoryPressure() {
    return cluster.get(Node.class, "default", lender).getStatus().getConditions().stream()
        .filter(condition -> condition.getType().equals("MemoryPressure"))
        .findFirst()
        .orElseThrow();
  }

  /** The lesser of kubelet's two eviction signals: the node's and the pods'. */
  private static long availableToKubelet() {
    String summary =
        cluster.kubectl("get", "--raw", "/api/v1/nodes/" + lender + "/proxy/stats/summary");
    JsonNode node = new KubernetesSerialization().unmarshal(summary, JsonNode.class).get("node");
    long available = node.at("/memory/availableBytes").asLong();
    for (JsonNode container : node.get("systemContainers")) {
      if (container.get("name").asText().equals("pods")) {
        available = Math.min(available, container.at("/memory/availableBytes").asLong());
      }
    }
    return available;
  }
}
