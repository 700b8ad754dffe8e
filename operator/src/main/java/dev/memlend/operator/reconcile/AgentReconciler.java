package dev.memlend.operator.reconcile;

import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import java.net.HttpURLConnection;
import java.util.List;
import java.util.stream.Stream;

/** Gives each agent's node a MemoryDonor, which lasts as long as the node so that its limits do. */
final class AgentReconciler extends PlannedReconciler<Pod> {
  @Override
  Stream<Pod> needingUpdate(Decision decision) {
    return decision.pool().agentsWithoutDonor().stream();
  }

  @Override
  UpdateControl<Pod> reconcile(Pod agent, Decision decision, KubernetesClient client) {
    String name = agent.getSpec().getNodeName();
    if (name != null && !decision.pool().donors().containsKey(name)) {
      Node node = client.nodes().withName(name).get();
      if (node != null) {
        create(donorOf(node, decision.issuerKeys()), client);
      }
    }
    return UpdateControl.noUpdate();
  }

  private static MemoryDonor donorOf(Node node, List<String> issuerKeys) {
    var donor = new MemoryDonor();
    donor.getMetadata().setName(node.getMetadata().getName());
    donor.addOwnerReference(node);
    donor.setSpec(new DonorSpec(false, null, null, List.of(), issuerKeys));
    return donor;
  }

  private static void create(MemoryDonor donor, KubernetesClient client) {
    try {
      client.resource(donor).create();
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_CONFLICT) {
        throw e;
      }
    }
  }
}
