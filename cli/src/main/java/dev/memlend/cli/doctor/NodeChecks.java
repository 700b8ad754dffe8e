package dev.memlend.cli.doctor;

import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Judges whether each Linux node can run cached pods, and whether it lends. */
final class NodeChecks {
  private NodeChecks() {}

  static List<Finding> systems(List<Node> nodes) {
    return Finding.among(
        nodes,
        NodeChecks::nameOf,
        NodeChecks::system,
        Finding.ok("nodes", nodes.size() + " ready and recent enough"));
  }

  static List<Finding> plugins(
      String namespace, List<Node> nodes, List<Pod> pods, Set<String> registered) {
    Map<String, Pod> byNode = byNode(pods);
    return Finding.among(
        nodes,
        NodeChecks::nameOf,
        node -> plugin(namespace, byNode.get(nameOf(node)), registered.contains(nameOf(node))),
        Finding.ok("node-plugin", "registered with kubelet on every node that it runs on"));
  }

  /** Leaves out the nodes that a DaemonSet does, such as Fargate's, if it has all its pods. */
  static List<Node> chosen(List<Node> nodes, @Nullable DaemonSet daemonSet, List<Pod> pods) {
    Set<String> withPod = byNode(pods).keySet();
    boolean isComplete =
        daemonSet != null
            && !pods.isEmpty()
            && withPod.size() >= daemonSet.getStatus().getDesiredNumberScheduled();
    return nodes.stream().filter(node -> !isComplete || withPod.contains(nameOf(node))).toList();
  }

  /** A node that the DaemonSet leaves out is not meant to lend. */
  static List<Finding> agents(
      String namespace, @Nullable DaemonSet agents, List<Pod> pods, List<MemoryDonor> donors) {
    if (agents == null) {
      return List.of(
          Finding.fault("agents", "DaemonSet memlend-agent is missing", ControlChecks.UPGRADE));
    }
    int wanted = agents.getStatus().getDesiredNumberScheduled();
    if (wanted == 0) {
      return List.of(
          Finding.fault(
              "agents",
              "no node is chosen to lend",
              "Widen the chart's agent.nodeSelector or agent.tolerations."));
    }
    var findings = new ArrayList<Finding>();
    if (pods.size() < wanted) {
      findings.add(
          Finding.fault(
              "agents", "only " + pods.size() + " of " + wanted + " pods exist", admit(namespace)));
    }
    var donorOf = donors.stream().collect(Collectors.toMap(NodeChecks::nameOf, donor -> donor));
    Finding.among(
            pods,
            NodeChecks::nodeOf,
            pod -> agent(pod, donorOf.get(nodeOf(pod))),
            Finding.ok("agents", pods.size() + " lend memory"))
        .stream()
        .filter(each -> each.result() != Finding.Result.OK || pods.size() >= wanted)
        .forEach(findings::add);
    return findings;
  }

  private static Optional<Finding> system(Node node) {
    var info = node.getStatus().getNodeInfo();
    if (node.getStatus().getConditions().stream()
        .noneMatch(each -> "Ready".equals(each.getType()) && "True".equals(each.getStatus()))) {
      return Optional.of(
          Finding.warning(
              "nodes", "not ready", "Repair or remove it; see: kubectl describe node NAME"));
    }
    if (ControlChecks.isBefore(info.getKernelVersion(), "5.6")) {
      return Optional.of(
          Finding.fault(
              "nodes",
              "Linux " + info.getKernelVersion() + " is too old",
              "Use Linux 5.6 or later, or keep cached pods off these nodes."));
    }
    if (ControlChecks.isBefore(info.getKubeletVersion(), "1.30")) {
      return Optional.of(
          Finding.fault(
              "nodes",
              "kubelet " + info.getKubeletVersion() + " is too old",
              "Upgrade it to 1.30 or later."));
    }
    return Optional.empty();
  }

  private static Optional<Finding> plugin(
      String namespace, @Nullable Pod pod, boolean isRegistered) {
    if (pod == null) {
      return Optional.of(
          Finding.fault(
              "node-plugin", "no pod, so cached pods cannot start there", admit(namespace)));
    }
    if (!PodQueries.isReady(pod)) {
      return Optional.of(
          Pods.whyNotReady(
              "node-plugin",
              pod,
              "Check the chart's nodePlugin.kubeletDir, and that the node has /dev/fuse ('modprobe fuse')."));
    }
    return isRegistered
        ? Optional.empty()
        : Optional.of(
            Finding.fault(
                "node-plugin",
                "kubelet has not registered it",
                "Set the chart's nodePlugin.kubeletDir to kubelet's --root-dir."));
  }

  private static Optional<Finding> agent(Pod pod, @Nullable MemoryDonor donor) {
    if (pod.getStatus().getConditions().stream()
        .anyMatch(each -> "Unschedulable".equals(each.getReason()))) {
      return Optional.of(
          Finding.warning(
              "agents",
              "the node is full, so it lends nothing",
              "Nothing, unless it should lend: then lower the chart's agent.resources.requests."));
    }
    if (!PodQueries.isReady(pod)) {
      return Optional.of(
          Pods.whyNotReady(
              "agents", pod, "It needs a running operator, and a way to the API server."));
    }
    var status = donor == null ? null : donor.getStatus();
    if (donor == null || status == null) {
      return Optional.of(
          Finding.fault(
              "agents",
              "no report in a MemoryDonor",
              "Get the operator running; it makes one for each agent."));
    }
    if (donor.getSpec().paused()) {
      return Optional.of(
          Finding.warning(
              "agents",
              "paused",
              "kubectl patch memorydonor NAME --type merge -p '{\"spec\": {\"paused\": false}}'"));
    }
    if (!Readiness.isTrueIn(status.conditions())) {
      String why =
          status.conditions().stream().map(Condition::getMessage).collect(Collectors.joining("; "));
      return Optional.of(
          Finding.fault(
              "agents",
              "does not lend: " + why,
              "Let it read the node's /sys/fs/cgroup, or leave the node out with the chart's agent.nodeSelector."));
    }
    if (Sizes.bytes(status.lendable()) < Sizes.SLAB_BYTES) {
      return Optional.of(
          Finding.warning(
              "agents",
              "nothing to lend",
              "Free memory there, lower its reserve or raise its maxLend: kubectl edit memorydonor NAME"));
    }
    return Optional.empty();
  }

  private static String admit(String namespace) {
    return "If 'kubectl events -n %1$s' blames Pod Security: kubectl label namespace %1$s pod-security.kubernetes.io/enforce=privileged --overwrite. If it blames a security context constraint, set the chart's openShift.enabled."
        .formatted(namespace);
  }

  private static Map<String, Pod> byNode(List<Pod> pods) {
    return pods.stream()
        .collect(
            Collectors.toMap(
                NodeChecks::nodeOf,
                pod -> pod,
                (one, other) -> PodQueries.isReady(one) ? one : other));
  }

  /** Until it is scheduled, a DaemonSet's pod names its node only in its affinity. */
  private static String nodeOf(Pod pod) {
    if (pod.getSpec().getNodeName() != null) {
      return pod.getSpec().getNodeName();
    }
    return Stream.ofNullable(pod.getSpec().getAffinity())
        .flatMap(affinity -> Stream.ofNullable(affinity.getNodeAffinity()))
        .flatMap(
            affinity ->
                Stream.ofNullable(affinity.getRequiredDuringSchedulingIgnoredDuringExecution()))
        .flatMap(selector -> selector.getNodeSelectorTerms().stream())
        .flatMap(term -> term.getMatchFields().stream())
        .flatMap(field -> field.getValues().stream())
        .findFirst()
        .orElse(nameOf(pod));
  }

  private static String nameOf(HasMetadata resource) {
    return resource.getMetadata().getName();
  }
}
