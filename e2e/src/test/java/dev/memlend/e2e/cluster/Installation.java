package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Patience.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.MemoryDonor;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Metrics;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.readiness.Readiness;
import java.util.List;
import java.util.stream.Stream;

/** Memlend as the chart installs it: once for all the tests of a run. */
final class Installation {
  static final String NAMESPACE = "memlend-system";
  static final int METRICS_PORT = 9740;
  private static final int NODES_NEEDED = 3;
  private static final long LENDABLE_NEEDED = 1L << 30;

  private static boolean installed;

  private final Cluster cluster;

  Installation(Cluster cluster) {
    this.cluster = cluster;
  }

  /** Installs the chart if this run has not, and waits for a pool that earlier tests left whole. */
  void ensure() {
    if (!installed) {
      upgrade();
      installed = true;
    }
    eventually("three nodes that can each lend 1Gi")
        .untilAsserted(() -> assertThat(nodes()).hasSizeGreaterThanOrEqualTo(NODES_NEEDED));
  }

  /** Installs or upgrades the chart, with default values but for these flags. */
  void upgrade(String... flags) {
    String image = cluster.settings().image();
    int colon = image.lastIndexOf(':');
    var words =
        Stream.of(
            "upgrade",
            "--install",
            "memlend",
            Checkout.ROOT.resolve("charts/memlend").toString(),
            "--namespace=" + NAMESPACE,
            "--create-namespace",
            "--set=image.repository=" + image.substring(0, colon),
            "--set-string=image.tag=" + image.substring(colon + 1),
            "--wait",
            "--timeout=5m");
    cluster.helm(Stream.concat(words, Stream.of(flags)).toArray(String[]::new));
  }

  /** The nodes that are ready to lend at least 1Gi. */
  List<String> nodes() {
    // A donor keeps its last report while its agent is away, so the pod has to be ready too.
    List<String> withAgent =
        pods("agent").stream()
            .filter(
                pod ->
                    pod.getMetadata().getDeletionTimestamp() == null && Readiness.isPodReady(pod))
            .map(pod -> pod.getSpec().getNodeName())
            .toList();
    return donors().stream()
        .filter(donor -> donor.getStatus() != null && isReady(donor.getStatus().conditions()))
        .filter(donor -> bytes(donor.getStatus().lendable()) >= LENDABLE_NEEDED)
        .map(donor -> donor.getMetadata().getName())
        .filter(withAgent::contains)
        .toList();
  }

  List<MemoryDonor> donors() {
    return cluster.list(MemoryDonor.class);
  }

  Pod agentOn(String node) {
    return podOn("agent", node);
  }

  Pod podOn(String component, String node) {
    return pods(component).stream()
        .filter(pod -> node.equals(pod.getSpec().getNodeName()))
        .findFirst()
        .orElseThrow(() -> new AssertionError("no " + component + " runs on " + node));
  }

  Metrics agentMetrics(String node) {
    return scrape(agentOn(node));
  }

  /** The sum of a series over all agents. */
  long agentsTotal(String series) {
    return pods("agent").stream().mapToLong(pod -> scrape(pod).get(series)).sum();
  }

  List<Pod> pods(String component) {
    return cluster.list(
        Pod.class, "-n", NAMESPACE, "-l", "app.kubernetes.io/component=" + component);
  }

  Metrics scrape(Pod pod) {
    return cluster.scrape(NAMESPACE, pod.getMetadata().getName(), METRICS_PORT);
  }

  static boolean isReady(List<? extends Condition> conditions) {
    return conditions.stream()
        .anyMatch(found -> found.getType().equals("Ready") && found.getStatus().equals("True"));
  }

  static long bytes(Quantity size) {
    return size.getNumericalAmount().longValueExact();
  }
}
