package dev.memlend.e2e;

import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.net.HttpURLConnection;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/**
 * Nodes that exist only in the API, each with an agent's pod that is marked ready. One watcher
 * answers for all their agents. They have no OS label, so no DaemonSet follows them.
 */
public final class SimulatedDonors implements AutoCloseable {
  private static final String LABEL = "e2e.memlend.dev/simulated";
  private static final String PREFIX = "simulated-";
  private static final String NAMESPACE = "memlend-system";
  private static final PatchContext MERGE = PatchContext.of(PatchType.JSON_MERGE);

  private final KubernetesClient client;
  private final String lendable;
  private final Set<String> due = ConcurrentHashMap.newKeySet();
  private final ExecutorService agents = Executors.newFixedThreadPool(8);
  private final SharedIndexInformer<MemoryDonor> donors;

  public SimulatedDonors(KubernetesClient client, String lendable) {
    this.client = client;
    this.lendable = lendable;
    donors = client.resources(MemoryDonor.class).runnableInformer(0);
    donors
        .addEventHandler(
            new ResourceEventHandler<>() {
              @Override
              public void onAdd(MemoryDonor donor) {
                answer(donor);
              }

              @Override
              public void onUpdate(MemoryDonor before, MemoryDonor donor) {
                answer(donor);
              }

              @Override
              public void onDelete(MemoryDonor donor, boolean finalStateUnknown) {}
            })
        .run();
  }

  public static KubernetesClient clientOf(String kubeconfig) {
    Config config = Config.fromKubeconfig(Path.of(kubeconfig).toFile());
    config.setRequestTimeout((int) Duration.ofMinutes(2).toMillis());
    return new KubernetesClientBuilder().withConfig(config).build();
  }

  public static String nameOf(int node) {
    return PREFIX + node;
  }

  public void add(int number) {
    Node node =
        client
            .resource(
                new NodeBuilder()
                    .withNewMetadata()
                    .withName(nameOf(number))
                    .addToLabels(LABEL, "true")
                    .endMetadata()
                    .build())
            .create();
    // With another controller, the agents' DaemonSet leaves the pod alone.
    String yaml =
        """
        metadata:
          namespace: %s
          name: %s
          labels: {%s: "true", app.kubernetes.io/name: memlend, app.kubernetes.io/component: agent}
          ownerReferences: [{apiVersion: v1, kind: Node, name: %2$s, uid: %4$s, controller: true}]
        spec:
          nodeName: %2$s
          terminationGracePeriodSeconds: 0
          tolerations: [{operator: Exists}]
          containers: [{name: agent, image: localhost/none}]
        """
            .formatted(NAMESPACE, nameOf(number), LABEL, node.getMetadata().getUid());
    Pod agent =
        client.resource(client.getKubernetesSerialization().unmarshal(yaml, Pod.class)).create();
    client
        .resource(agent)
        .subresource("status")
        .patch(
            MERGE,
            """
        {"status": {"phase": "Running", "podIP": "127.0.0.1", "conditions": [{"type": "Ready", "status": "True"}]}}
        """);
  }

  /** All donors, the real ones included, as last seen. */
  public List<MemoryDonor> all() {
    return donors.getStore().list();
  }

  public static boolean isAnswered(MemoryDonor donor) {
    return donor.getStatus() != null
        && donor.getStatus().observedGeneration() == donor.getMetadata().getGeneration();
  }

  private void answer(MemoryDonor donor) {
    String name = donor.getMetadata().getName();
    if (name.startsWith(PREFIX) && !isAnswered(donor) && due.add(name)) {
      agents.execute(
          () -> {
            due.remove(name);
            report(name, 0);
          });
    }
  }

  /** Has one agent report that all its claims are in use. */
  public void reportUse(int node) {
    report(nameOf(node), 1);
  }

  /** After any hit, every grant is half full. */
  public static DonorStatus statusOf(MemoryDonor donor, Quantity lendable, long hits) {
    long generation = donor.getMetadata().getGeneration();
    var ready =
        new Readiness(true, "Lending", "Simulated")
            .toCondition(List.of(), generation, Instant.EPOCH);
    var usage =
        donor.getSpec().grants().stream()
            .map(
                grant ->
                    new ClaimUsage(
                        grant.uid(),
                        hits == 0 ? 0 : grant.slabs() * Sizes.SLAB_BYTES / 2,
                        hits,
                        0,
                        0,
                        hits == 0))
            .toList();
    return new DonorStatus(
        generation,
        "127.0.0.1:1",
        lendable,
        new Quantity("0"),
        DonorStatus.Pressure.NONE,
        usage,
        List.of(ready));
  }

  private void report(String name, long hits) {
    MemoryDonor donor = donors.getStore().getByKey(name);
    if (donor == null) {
      return;
    }
    DonorStatus status = statusOf(donor, new Quantity(lendable), hits);
    try {
      client
          .resource(donor)
          .subresource("status")
          .patch(MERGE, client.getKubernetesSerialization().asJson(Map.of("status", status)));
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_NOT_FOUND) {
        throw e;
      }
    }
  }

  @Override
  public void close() {
    donors.close();
    agents.close();
    // The garbage collector would take minutes over a thousand nodes' pods and donors.
    client.pods().inNamespace(NAMESPACE).withLabel(LABEL).delete();
    client.nodes().withLabel(LABEL).delete();
    client.resources(MemoryDonor.class).list().getItems().stream()
        .filter(donor -> donor.getMetadata().getName().startsWith(PREFIX))
        .forEach(donor -> client.resource(donor).delete());
  }
}
