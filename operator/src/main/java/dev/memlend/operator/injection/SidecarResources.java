package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Quantity;
import java.math.BigDecimal;
import java.util.List;
import java.util.function.Consumer;

/**
 * Sizes the sidecar so that the pod keeps its QoS class, and passes a quota that it passed before.
 */
final class SidecarResources {
  private static final long OVERHEAD_BYTES = 160L << 20;
  private static final List<String> COMPUTE = List.of("cpu", "memory");

  private SidecarResources() {}

  /** Sets the sidecar's CPU and memory. The pod must not yet hold the sidecar. */
  static void apply(ObjectNode sidecar, PodTree pod, long localCacheBytes, Consumer<String> warn) {
    String memory = Sizes.ofBytes(localCacheBytes + OVERHEAD_BYTES).toString();
    if (asksForAny(pod.spec())) {
      // Containers' requests must fit within the pod's, so adding any could make it invalid.
      warn.accept("the sidecar takes up to " + memory + " out of the pod's own spec.resources");
      return;
    }
    List<ObjectNode> containers = pod.containers();
    if (containers.stream().noneMatch(SidecarResources::asksForAny)) {
      return;
    }
    ObjectNode resources = sidecar.withObjectProperty("resources");
    ObjectNode requests = resources.withObjectProperty("requests").put("memory", memory);
    ObjectNode limits = resources.withObjectProperty("limits").put("memory", memory);
    if (containers.stream().allMatch(SidecarResources::isGuaranteed)) {
      requests.put("cpu", "500m");
      limits.put("cpu", "500m");
      return;
    }
    requests.put("cpu", "100m");
    // A CPU limit slows every read, so there is one only where a quota may demand it.
    if (containers.stream()
        .allMatch(container -> amount(container, "limits", "cpu").signum() > 0)) {
      limits.put("cpu", "1");
    }
  }

  private static boolean asksForAny(JsonNode owner) {
    return COMPUTE.stream()
        .anyMatch(
            resource ->
                amount(owner, "requests", resource).signum() > 0
                    || amount(owner, "limits", resource).signum() > 0);
  }

  /** The API server has already copied limits into missing requests. */
  private static boolean isGuaranteed(JsonNode container) {
    return COMPUTE.stream()
        .allMatch(
            resource -> {
              BigDecimal limit = amount(container, "limits", resource);
              return limit.signum() > 0
                  && limit.compareTo(amount(container, "requests", resource)) == 0;
            });
  }

  private static BigDecimal amount(JsonNode owner, String bound, String resource) {
    return new Quantity(owner.path("resources").path(bound).path(resource).asText("0"))
        .getNumericalAmount();
  }
}
