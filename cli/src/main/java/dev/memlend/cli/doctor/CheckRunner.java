package dev.memlend.cli.doctor;

import static dev.memlend.cli.kubectl.OperatorFlag.OPERATOR;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.operator.injection.WebhookProbe;
import dev.memlend.operator.mistakes.LabelledKinds;
import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.GenericKubernetesResource;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.KubernetesResourceList;
import io.fabric8.kubernetes.api.model.ListOptionsBuilder;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.admissionregistration.v1.MutatingWebhookConfiguration;
import io.fabric8.kubernetes.api.model.storage.CSINode;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Listable;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads what each check needs. It changes nothing, and goes on past what the user may not read. */
final class CheckRunner {
  private static final long PAGE = 500;

  private final KubernetesClient client;
  private final String chartNamespace;
  private final List<Finding> findings = new ArrayList<>();

  CheckRunner(KubernetesClient client, String chartNamespace) {
    this.client = client;
    this.chartNamespace = chartNamespace;
  }

  List<Finding> run(boolean everywhere) {
    findings.add(ControlChecks.kubernetes(client.getKubernetesVersion().getGitVersion()));
    List<String> served =
        Stream.ofNullable(client.getApiResources(Api.GROUP + "/" + Api.VERSION))
            .flatMap(list -> list.getResources().stream())
            .map(resource -> resource.getName())
            .toList();
    findings.add(ControlChecks.resources(served));
    if (served.containsAll(List.of("cacheclaims", "memorydonors"))) {
      checkControl();
      checkNodes();
      checkWorkloads(everywhere);
    }
    return List.copyOf(findings);
  }

  private void checkControl() {
    check(
        "operator",
        () ->
            ControlChecks.operator(
                chartNamespace,
                client.apps().deployments().inNamespace(chartNamespace).withName(OPERATOR).get(),
                podsOf("operator")));
    check(
        "leader",
        () ->
            List.of(
                ControlChecks.leader(
                    chartNamespace,
                    client.leases().inNamespace(chartNamespace).withName(OPERATOR).get(),
                    Instant.now())));
    BooleanSupplier answers =
        () -> WebhookProbe.isAnswered(client, chartNamespace, "memlend-doctor");
    var webhook = client.resources(MutatingWebhookConfiguration.class).withName(OPERATOR);
    check("webhook", () -> List.of(ControlChecks.webhook(webhook.get() != null, answers)));
    check(
        "driver",
        () ->
            List.of(
                ControlChecks.driver(
                    client.storage().v1().csiDrivers().withName(Api.GROUP).get() != null)));
  }

  private void checkNodes() {
    check(
        "nodes",
        () -> {
          List<Node> nodes = all(client.nodes().withLabel("kubernetes.io/os", "linux"));
          findings.addAll(NodeChecks.systems(nodes));
          check(
              "node-plugin",
              () -> {
                var pods = podsOf("node-plugin");
                var daemonSet =
                    client
                        .apps()
                        .daemonSets()
                        .inNamespace(chartNamespace)
                        .withName("memlend-node-plugin")
                        .get();
                return NodeChecks.plugins(
                    chartNamespace,
                    NodeChecks.chosen(nodes, daemonSet, pods),
                    pods,
                    registeredNodes());
              });
          return List.of();
        });
    var agents = client.apps().daemonSets().inNamespace(chartNamespace).withName("memlend-agent");
    check(
        "agents",
        () ->
            NodeChecks.agents(
                chartNamespace,
                agents.get(),
                podsOf("agent"),
                all(client.resources(MemoryDonor.class))));
  }

  private void checkWorkloads(boolean everywhere) {
    String where = everywhere ? "in all namespaces" : "in namespace " + client.getNamespace();
    var claims = client.resources(CacheClaim.class);
    var pods = everywhere ? client.pods().inAnyNamespace() : client.pods();
    check(
        "claims",
        () -> {
          List<CacheClaim> found = all(everywhere ? claims.inAnyNamespace() : claims);
          findings.addAll(WorkloadChecks.claims(found, where));
          check(
              "pods",
              () ->
                  WorkloadChecks.pods(
                      all(pods.withLabel(Api.CLAIM_LABEL)), found, everywhere, where));
          check("labels", () -> WorkloadChecks.labels(labelled(everywhere), found, everywhere));
          return List.of();
        });
  }

  private List<GenericKubernetesResource> labelled(boolean everywhere) {
    var objects = new ArrayList<GenericKubernetesResource>();
    for (var kind : LabelledKinds.WORKLOADS) {
      var resources = client.genericKubernetesResources(kind);
      objects.addAll(
          all(everywhere ? resources.inAnyNamespace() : resources).stream()
              .map(each -> LabelledKinds.slim(kind, each))
              .toList());
    }
    var pods = client.genericKubernetesResources(LabelledKinds.POD);
    objects.addAll(
        all((everywhere ? pods.inAnyNamespace() : pods).withLabel(Api.MISLABELLED_LABEL)).stream()
            .map(each -> LabelledKinds.slim(LabelledKinds.POD, each))
            .toList());
    return objects;
  }

  private void check(String name, Supplier<List<Finding>> check) {
    try {
      findings.addAll(check.get());
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_FORBIDDEN) {
        throw e;
      }
      findings.add(
          new Finding(
              name,
              Finding.Result.UNCHECKED,
              e.getStatus().getMessage(),
              "Run doctor as an administrator."));
    }
  }

  private Set<String> registeredNodes() {
    return all(client.resources(CSINode.class)).stream()
        .filter(
            node ->
                Stream.ofNullable(node.getSpec().getDrivers())
                    .flatMap(List::stream)
                    .anyMatch(driver -> Api.GROUP.equals(driver.getName())))
        .map(node -> node.getMetadata().getName())
        .collect(Collectors.toSet());
  }

  private List<Pod> podsOf(String component) {
    var labels =
        Map.of("app.kubernetes.io/name", "memlend", "app.kubernetes.io/component", component);
    return all(client.pods().inNamespace(chartNamespace).withLabels(labels)).stream()
        .filter(pod -> pod.getMetadata().getDeletionTimestamp() == null)
        // An evicted pod stays listed long after it was replaced.
        .filter(pod -> !PodQueries.hasEnded(pod))
        .toList();
  }

  /** In pages and without the bulkiest fields, so that 5,000 nodes fit in the heap. */
  private static <T extends HasMetadata> List<T> all(
      Listable<? extends KubernetesResourceList<T>> source) {
    var items = new ArrayList<T>();
    String next = null;
    do {
      var page = source.list(new ListOptionsBuilder().withLimit(PAGE).withContinue(next).build());
      for (T item : page.getItems()) {
        item.getMetadata().setManagedFields(List.of());
        if (item instanceof Node node) {
          node.getStatus().setImages(List.of());
        } else if (item instanceof GenericKubernetesResource workload) {
          LabelledKinds.dropAllButMetadata(workload);
        } else if (item instanceof Pod pod) {
          pod.getSpec().setContainers(List.of());
          pod.getSpec().getVolumes().removeIf(volume -> volume.getCsi() == null);
        }
        items.add(item);
      }
      next = page.getMetadata().getContinue();
    } while (next != null && !next.isEmpty());
    return items;
  }
}
