package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.e2e.SimulatedDonors;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Claim, PVC, pod, node and namespace are deleted in every order, with the operator restarted at
 * each step.
 *
 * <p>A namespace takes what is left in it along, so there are 16 orders within one, and they run
 * side by side. Every claim has a slab on each of five simulated nodes, one of which goes before,
 * between and after the steps. The pods are bound to those nodes, and never run.
 */
class DeletionOrderIT {
  private static final int STEPS = 4;
  private static final int NODES = STEPS + 1;

  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private final Cluster cluster = sandbox.cluster();
  private final Operators operators = new Operators(sandbox);
  private final List<List<String>> orders = ordersOf(List.of("cacheclaim", "pvc", "pod"));

  @Test
  void nothingIsStuckAndNoSlabLeaks() {
    sandbox.onCleanUp(() -> operators.scaleTo(2));
    try (var client = SimulatedDonors.clientOf(cluster.settings().kubeconfig());
        var simulated = new SimulatedDonors(client, "1Ti")) {
      IntStream.range(0, NODES).forEach(simulated::add);
      eventually("simulated donors")
          .until(
              () ->
                  sandbox
                      .memlend()
                      .nodes()
                      .containsAll(
                          IntStream.range(0, NODES).mapToObj(SimulatedDonors::nameOf).toList()));
      IntStream.range(0, orders.size()).forEach(this::populate);
      awaitNoLeak(client);

      deleteNode(0);
      for (int step = 0; step < STEPS; step++) {
        operators.scaleTo(0);
        assertThat(operators.isLeaseReleased()).as("lease released by a clean stop").isTrue();
        for (int i = 0; i < orders.size(); i++) {
          delete(i, step);
        }
        deleteNode(step + 1);
        operators.scaleTo(step == STEPS - 1 ? 2 : 1);
        awaitNoLeak(client);
      }

      eventually("everything to be gone")
          .untilAsserted(
              () ->
                  assertThat(cluster.kubectl("get", "namespaces,memorydonors", "-o", "name"))
                      .doesNotContain(sandbox.namespace() + "-order", "simulated"));
      eventually("the last grants to go")
          .untilAsserted(() -> assertThat(slabsGranted(client)).isEmpty());
    }
  }

  /** Every claim that is left has its size on the nodes that are left, and no other has a slab. */
  private void awaitNoLeak(KubernetesClient client) {
    eventually("grants to match the claims")
        .untilAsserted(
            () ->
                assertThat(slabsGranted(client))
                    .isEqualTo(
                        client
                            .resources(CacheClaim.class)
                            .inAnyNamespace()
                            .list()
                            .getItems()
                            .stream()
                            .map(claim -> claim.getMetadata().getNamespace() + "/data")
                            .filter(key -> key.startsWith(sandbox.namespace()))
                            .collect(Collectors.toMap(key -> key, _ -> NODES))));
  }

  private Map<String, Integer> slabsGranted(KubernetesClient client) {
    return client.resources(MemoryDonor.class).list().getItems().stream()
        .flatMap(donor -> donor.getSpec().grants().stream())
        .filter(grant -> grant.claim().startsWith(sandbox.namespace()))
        .collect(Collectors.toMap(Grant::claim, Grant::slabs, Integer::sum));
  }

  private void delete(int index, int step) {
    List<String> order = orders.get(index);
    if (step < order.size()) {
      cluster.kubectl(
          "delete",
          order.get(step),
          "data",
          "-n",
          namespaceOf(index),
          "--wait=false",
          "--ignore-not-found");
    } else if (step == order.size()) {
      cluster.kubectl("delete", "namespace", namespaceOf(index), "--wait=false");
    }
  }

  private void deleteNode(int node) {
    cluster.kubectl("delete", "node", SimulatedDonors.nameOf(node));
  }

  private void populate(int index) {
    cluster.apply(
        namespaceOf(index),
        """
        apiVersion: v1
        kind: Namespace
        metadata: {name: %s, labels: {%s}}
        ---
        apiVersion: v1
        kind: ServiceAccount
        metadata: {name: app}
        ---
        apiVersion: memlend.dev/v1alpha1
        kind: CacheClaim
        metadata: {name: data}
        spec: {size: %dMi}
        ---
        apiVersion: v1
        kind: PersistentVolumeClaim
        metadata: {name: data}
        spec: {accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}
        ---
        apiVersion: v1
        kind: Pod
        metadata: {name: data, labels: {memlend.dev/claim: data}}
        spec:
          nodeName: %s
          serviceAccountName: app
          terminationGracePeriodSeconds: 0
          containers: [{name: app, image: localhost/none, volumeMounts: [{name: data, mountPath: /data}]}]
          volumes: [{name: data, persistentVolumeClaim: {claimName: data}}]
        """
            .formatted(
                namespaceOf(index),
                sandbox.ownerLabel(),
                64 * NODES,
                SimulatedDonors.nameOf(index % NODES)));
  }

  private static String namespaceOf(int index) {
    return sandbox.namespace() + "-order" + index;
  }

  /** Every sequence of distinct kinds, from none of them to all. */
  private static List<List<String>> ordersOf(List<String> kinds) {
    var orders = new ArrayList<List<String>>(List.of(List.of()));
    for (String first : kinds) {
      for (var rest : ordersOf(kinds.stream().filter(kind -> !kind.equals(first)).toList())) {
        orders.add(Stream.concat(Stream.of(first), rest.stream()).toList());
      }
    }
    return orders;
  }
}
