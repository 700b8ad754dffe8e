package dev.memlend.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import java.util.List;

/** Starts a privileged helper that sees its node's processes and the bare volumes. */
final class HostPod {
  /** The folder that all nodes share. */
  static final String VOLUMES = "/volumes";

  /** A folder whose files take up the node's RAM for as long as they exist. */
  static final String RAM = "/ram";

  private HostPod() {}

  /** The id of the one process in a pod's first container, as a helper on its node sees it. */
  static String processOf(Pod pod, RunningPod host) {
    String pid = host.sh(searchFor(pod.getStatus().getContainerStatuses().getFirst()));
    assertThat(pid).as("the process of %s", pod.getMetadata().getName()).matches("\\d+");
    return pid;
  }

  /** Signals every process of these containers, through a helper on their node. */
  static void signal(RunningPod host, String signal, List<ContainerStatus> containers) {
    var searches = containers.stream().map(HostPod::searchFor).toList();
    // A container's first process takes the others with it, perhaps before their turn.
    host.sh(
        """
        pids=$(%s); test -n "$pids"
        for pid in $pids; do kill -%s $pid || test ! -e /proc/$pid; done
        """
            .formatted(String.join("; ", searches), signal));
  }

  /** A script that prints the ids of a container's processes. */
  static String searchFor(ContainerStatus container) {
    // Other processes come and go during the search, so only its result counts.
    return "{ grep -ls %s /proc/[0-9]*/cgroup || true; } | cut -d/ -f3"
        .formatted(container.getContainerID().replaceFirst(".*://", ""));
  }

  static RunningPod start(Sandbox sandbox, String name, String node) {
    Cluster cluster = sandbox.cluster();
    cluster.apply(
        sandbox.hostNamespace(),
        """
        apiVersion: v1
        kind: Pod
        metadata: {name: %s}
        spec:
          nodeName: %s
          hostPID: true
          terminationGracePeriodSeconds: 1
          containers:
            - name: app
              image: %s
              command: [sh, -c, "%s"]
              securityContext: {privileged: true}
              volumeMounts: [{name: volumes, mountPath: %s}, {name: ram, mountPath: %s}]
          volumes:
            - {name: volumes, hostPath: {path: "%s", type: Directory}}
            - {name: ram, emptyDir: {medium: Memory}}
        """
            .formatted(
                name,
                node,
                cluster.settings().toolboxImage(),
                Workload.IDLE,
                VOLUMES,
                RAM,
                cluster.settings().volumesFolder()));
    return RunningPod.whenReady(cluster, sandbox.hostNamespace(), name);
  }
}
