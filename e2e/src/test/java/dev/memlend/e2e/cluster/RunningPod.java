package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import java.time.Duration;
import java.util.function.IntSupplier;
import java.util.stream.Stream;

/** A pod with a BusyBox container named {@code app}, in which tests run shell commands. */
final class RunningPod {
  private static final int SIDECAR_METRICS_PORT = 9741;

  private final Cluster cluster;
  private final String namespace;
  private final String name;

  RunningPod(Cluster cluster, String namespace, String name) {
    this.cluster = cluster;
    this.namespace = namespace;
    this.name = name;
  }

  static RunningPod whenReady(Cluster cluster, String namespace, String name) {
    cluster.kubectl("wait", "pod", name, "-n", namespace, "--for=condition=Ready", "--timeout=2m");
    return new RunningPod(cluster, namespace, name);
  }

  Pod get() {
    return cluster.get(Pod.class, namespace, name);
  }

  /** Only on the local cluster. */
  LocalProcess sidecarProcess() {
    return LocalProcess.of(status("memlend"), SIDECAR_METRICS_PORT);
  }

  String log(String container) {
    return cluster.kubectl("logs", name, "-n", namespace, "-c", container);
  }

  ContainerStatus status(String container) {
    var status = get().getStatus();
    return Stream.concat(
            status.getInitContainerStatuses().stream(), status.getContainerStatuses().stream())
        .filter(each -> each.getName().equals(container))
        .findFirst()
        .orElseThrow();
  }

  /** Returns the messages of the pod's Events with this reason. */
  String awaitEvent(String reason) {
    String selector = "--field-selector=involvedObject.name=" + name + ",reason=" + reason;
    return eventually("a " + reason + " Event on " + name)
        .until(
            () ->
                cluster.kubectl(
                    "get",
                    "events",
                    "-n",
                    namespace,
                    selector,
                    "-o",
                    "jsonpath={.items[*].message}"),
            messages -> !messages.isEmpty());
  }

  /** Runs a script that has to succeed, in every part of every pipeline. */
  String sh(String script) {
    return trySh(script).orFail();
  }

  Command.Result trySh(String script) {
    return tryShIn("app", script);
  }

  Command.Result tryShIn(String container, String script) {
    return cluster.tryKubectl(
        "exec",
        name,
        "-n",
        namespace,
        "-c",
        container,
        "--",
        "sh",
        "-ec",
        "set -o pipefail; " + script);
  }

  /** One checksum over the names and bytes of all files in a folder. */
  String checksum(String folder) {
    return sh("cd " + folder + "; find . -type f | sort | xargs md5sum | md5sum");
  }

  Metrics sidecarMetrics() {
    return cluster.scrape(namespace, name, SIDECAR_METRICS_PORT);
  }

  /** Waits until the sidecar uses as many agents as grant the claim, whose grants may yet move. */
  RunningPod awaitAgentsOf(Claim claim) {
    return awaitAgents(() -> claim.grants().size());
  }

  RunningPod awaitAgents(int count) {
    return awaitAgents(() -> count);
  }

  private RunningPod awaitAgents(IntSupplier count) {
    eventually("the placement to reach " + name)
        .untilAsserted(
            () ->
                assertThat(sidecarMetrics().get("memlend_cache_agents"))
                    .isEqualTo(count.getAsInt()));
    return this;
  }

  /** Reads a whole tree, checks it, and returns how the sidecar's counters grew. */
  Metrics read(Volume.Tree tree) {
    Metrics before = sidecarMetrics();
    assertThat(checksum(tree.pathInPod())).as("checksum in %s", name).isEqualTo(tree.checksum());
    eventually(name + " to hand its pages to the agents")
        .until(() -> sidecarMetrics().get("memlend_cache_puts_pending") == 0);
    // A sidecar resumes so well that only this would show a crash.
    assertNeverRestarted();
    return sidecarMetrics().since(before);
  }

  void assertNeverRestarted() {
    var status = get().getStatus();
    assertThat(status.getPhase()).as("phase of %s", name).isEqualTo("Running");
    assertThat(
            Stream.concat(
                status.getInitContainerStatuses().stream(), status.getContainerStatuses().stream()))
        .as("restarts in %s", name)
        .extracting(ContainerStatus::getRestartCount)
        .containsOnly(0);
  }

  /** Deletes the pod gracefully, and fails unless it is gone within the limit. */
  void deleteWithin(Duration limit) {
    cluster.kubectl("delete", "pod", name, "-n", namespace, "--timeout=" + limit.toSeconds() + "s");
  }
}
