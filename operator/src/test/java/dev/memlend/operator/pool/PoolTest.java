package dev.memlend.operator.pool;

import static dev.memlend.operator.pool.Resources.agent;
import static dev.memlend.operator.pool.Resources.donor;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.List;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PoolTest {
  private final MemoryDonor donor = donor(1, "1Gi", 0, 2);

  private long lendableWith(Consumer<Pod> change) {
    Pod agent = agent(1);
    change.accept(agent);
    return new Pool(List.of(donor, agent, Resources.node(1))).lendableSlabs();
  }

  @Test
  void onlyTheReadyPodThatReportedLends() {
    assertThat(lendableWith(_ -> {})).isEqualTo(16);
    assertThat(lendableWith(pod -> pod.getStatus().getConditions().getFirst().setStatus("False")))
        .isZero();
    assertThat(lendableWith(pod -> pod.getMetadata().setDeletionTimestamp("2026-01-01T00:00:00Z")))
        .isZero();
    assertThat(lendableWith(pod -> pod.getStatus().setPodIP("127.0.0.9"))).isZero();
    assertThat(lendableWith(pod -> pod.getSpec().setNodeName(null))).isZero();
  }

  @Test
  void anAdministratorsLimitsHoldAtOnce() {
    donor.setSpec(new DonorSpec(false, new Quantity("200Mi"), null, List.of(), List.of()));
    assertThat(lendableWith(_ -> {})).isEqualTo(3);
    donor.setSpec(new DonorSpec(true, null, null, List.of(), List.of()));
    assertThat(lendableWith(_ -> {})).isZero();
  }

  @Test
  void findsAgentsThatLackADonor() {
    var pool = new Pool(List.of(donor, agent(1), agent(2), Resources.node(1), Resources.node(2)));
    assertThat(pool.agentsWithoutDonor()).containsExactly(agent(2));
  }

  @Test
  void aDeletedNodeLendsNothing() {
    assertThat(new Pool(List.of(donor, agent(1))).lendableSlabs()).isZero();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      unschedulable: true                             | true
      taints: [{key: ToBeDeletedByClusterAutoscaler}] | true
      taints: [{key: karpenter.sh/disrupted}]         | true
      unschedulable: false, taints: [{key: gpu}]      | false
      """)
  void theStoreKeepsWhetherANodeIsLeaving(String spec, boolean isLeaving) {
    var nodes = SlimStore.ofNodes();
    nodes.put(
        "node1",
        new KubernetesSerialization()
            .unmarshal("metadata: {name: node1}\nspec: {" + spec + "}", Node.class));
    assertThat(new Pool(List.of(donor, agent(1), nodes.get("node1"))).liveDonors())
        .extracting(LiveDonor::isLeaving)
        .containsExactly(isLeaving);
  }

  @Test
  void aClaimsZonesAreThoseOfItsUnfinishedPods() {
    var claim = Resources.claim("size: 1Gi");
    var pool =
        Resources.pool(
            claim,
            Resources.workload("nodeName: node1", "phase: Running"),
            Resources.workload("nodeName: node2", "phase: Succeeded"),
            Resources.workload("", "phase: Pending"));
    assertThat(pool.liveClaims().get(claim.getMetadata().getUid()).zones())
        .containsExactly("zone1");
  }
}
