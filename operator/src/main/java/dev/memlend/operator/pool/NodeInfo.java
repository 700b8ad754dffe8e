package dev.memlend.operator.pool;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeSpec;
import io.fabric8.kubernetes.api.model.Taint;
import java.util.Set;

/**
 * All that plans need to know of a node.
 *
 * @param zone empty if it has none
 * @param isLeaving it is cordoned, or an autoscaler is about to remove it
 */
record NodeInfo(String zone, boolean isLeaving) {
  static final String ZONE_LABEL = "topology.kubernetes.io/zone";

  /** Autoscalers drain behind a taint of their own, with or without a cordon. */
  private static final Set<String> REMOVAL_TAINTS =
      Set.of("ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupted");

  static NodeInfo of(Node node) {
    NodeSpec spec = node.getSpec();
    return new NodeInfo(
        node.getMetadata().getLabels().getOrDefault(ZONE_LABEL, ""),
        spec != null
            && (Boolean.TRUE.equals(spec.getUnschedulable())
                || spec.getTaints().stream()
                    .map(Taint::getKey)
                    .anyMatch(REMOVAL_TAINTS::contains)));
  }
}
