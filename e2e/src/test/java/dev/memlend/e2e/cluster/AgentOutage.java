package dev.memlend.e2e.cluster;

import io.fabric8.kubernetes.api.model.Pod;
import java.time.Duration;

/** Kills a node's agent without warning, and keeps its successor away until closed. */
final class AgentOutage implements AutoCloseable {
  private static final String TAINT = "e2e.memlend.dev/outage:NoSchedule";

  private final Sandbox sandbox;
  private final String node;
  private final RunningPod host;

  AgentOutage(Sandbox sandbox, String node) {
    this.sandbox = sandbox;
    this.node = node;
    host = HostPod.start(sandbox, "outage-" + node, node);
  }

  void kill() {
    Cluster cluster = sandbox.cluster();
    Pod agent = sandbox.memlend().agentOn(node);
    cluster.kubectl("taint", "node", node, TAINT, "--overwrite");
    String pid = HostPod.processOf(agent, host);
    host.sh("kill -KILL " + pid);
    // Kubelet would restart the container at once, and there would be no need for grants to move.
    cluster.kubectl(
        "delete",
        "pod",
        agent.getMetadata().getName(),
        "-n",
        Installation.NAMESPACE,
        "--wait=false");
  }

  @Override
  public void close() {
    // Fails only if the kill never got as far as the taint.
    var _ = sandbox.cluster().tryKubectl("taint", "node", node, TAINT + "-");
    host.deleteWithin(Duration.ofMinutes(1));
  }
}
