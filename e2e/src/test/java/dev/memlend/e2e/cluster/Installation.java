package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.MemoryDonor;
import dev.memlend.e2e.AgentMemory;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Metrics;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.EnvVar;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.readiness.Readiness;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Memlend as the chart installs it: once for all the tests of a run. */
final class Installation {
  static final String NAMESPACE = "memlend-system";
  static final int METRICS_PORT = 9740;
  private static final Path CHART = Checkout.ROOT.resolve("charts/memlend");
  private static final int NODES_NEEDED = 3;
  private static final long LENDABLE_NEEDED = 1L << 30;

  private static boolean installed;

  private final Cluster cluster;

  Installation(Cluster cluster) {
    this.cluster = cluster;
  }

  /** Installs the chart if this run has not, and waits for a pool that earlier tests left whole. */
  void ensure(AgentMemory memory) {
    if (!installed) {
      upgrade();
      installed = true;
    }
    runAgentsWith(memory);
    awaitPool();
  }

  /** The chart has no value for this. Helm leaves a variable that it did not set alone. */
  private void runAgentsWith(AgentMemory memory) {
    var flag = new EnvVar("JAVA_TOOL_OPTIONS", memory.jvmFlag(), null);
    String daemonSet = "daemonset/memlend-agent";
    cluster.kubectl(
        "set", "env", daemonSet, "-n", NAMESPACE, flag.getName() + "=" + flag.getValue());
    // All at once, where a rollout would take one node after another.
    eventually("every agent to run with " + flag.getValue())
        .until(
            () -> {
              var outdated =
                  pods("agent").stream()
                      .filter(
                          pod -> !pod.getSpec().getContainers().getFirst().getEnv().contains(flag))
                      .map(pod -> "pod/" + pod.getMetadata().getName())
                      .toList();
              for (String pod : outdated) {
                cluster.kubectl(
                    "delete", pod, "-n", NAMESPACE, "--wait=false", "--ignore-not-found");
              }
              return outdated.isEmpty();
            });
  }

  void awaitPool() {
    eventually("three nodes that can each lend 1Gi")
        .untilAsserted(() -> assertThat(nodes()).hasSizeGreaterThanOrEqualTo(NODES_NEEDED));
  }

  /** Installs or upgrades the chart, with default values but for these flags. */
  void upgrade(String... flags) {
    install(CHART, tag(), flags);
  }

  /** Removes the installation with its resources and keys, and installs a release in its place. */
  void replaceWith(Release release) {
    cluster.helm("uninstall", "memlend", "-n", NAMESPACE, "--wait", "--cascade=foreground");
    cluster.kubectl("delete", "secret", "memlend-operator", "-n", NAMESPACE);
    cluster.kubectl(
        "delete",
        "crd",
        "cacheclaims.memlend.dev",
        "cachequotas.memlend.dev",
        "cachewarmups.memlend.dev",
        "memorydonors.memlend.dev");
    install(release.chart(), release.tag());
    runAgentsWith(AgentMemory.HELD);
    awaitOnly(release.tag());
  }

  void rollBackTo(Release release) {
    install(release.chart(), release.tag());
    awaitOnly(release.tag());
  }

  /** Upgrades to this checkout with the command of docs/install.md. */
  void upgradeKeepingValues() {
    cluster.helm(
        "upgrade",
        "memlend",
        CHART.toString(),
        "--namespace=" + NAMESPACE,
        "--reset-then-reuse-values",
        "--set-string=image.tag=" + tag(),
        "--wait");
    awaitOnly(tag());
  }

  /** Helm returns while the last of the former pods may still run. */
  private void awaitOnly(String tag) {
    eventually("every part to run " + tag)
        .untilAsserted(
            () ->
                assertThat(Stream.of("operator", "agent", "node-plugin").map(this::pods))
                    .allSatisfy(
                        pods ->
                            assertThat(pods)
                                .isNotEmpty()
                                .allMatch(Readiness::isPodReady)
                                .extracting(
                                    pod -> pod.getSpec().getContainers().getFirst().getImage())
                                .containsOnly(repository() + ":" + tag)));
    awaitPool();
  }

  private String repository() {
    String image = cluster.settings().image();
    return image.substring(0, image.lastIndexOf(':'));
  }

  private String tag() {
    return cluster.settings().image().substring(repository().length() + 1);
  }

  private void install(Path chart, String tag, String... flags) {
    var words =
        Stream.of(
            "upgrade",
            "--install",
            "memlend",
            chart.toString(),
            "--namespace=" + NAMESPACE,
            "--create-namespace",
            "--set=image.repository=" + repository(),
            "--set-string=image.tag=" + tag,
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
