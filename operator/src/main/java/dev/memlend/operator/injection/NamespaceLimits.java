package dev.memlend.operator.injection;

import io.fabric8.kubernetes.api.model.LimitRange;
import io.fabric8.kubernetes.api.model.LimitRangeItem;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.api.model.ResourceQuota;
import java.util.List;
import java.util.Set;

/**
 * The rules by which the API server will judge a pod's CPU and memory once it is injected.
 *
 * @param isPodCounted the pod exists, so the quotas' use includes it
 */
public record NamespaceLimits(
    List<LimitRange> ranges, List<ResourceQuota> quotas, boolean isPodCounted) {
  public static final NamespaceLimits NONE = new NamespaceLimits(List.of(), List.of());

  /**
   * What one more container may state for a resource, in thousandths of its unit.
   *
   * @param mostRatio of limit to request
   */
  record Room(long least, long mostRequest, long mostLimit, double mostRatio) {}

  public NamespaceLimits(List<LimitRange> ranges, List<ResourceQuota> quotas) {
    this(ranges, quotas, false);
  }

  NamespaceLimits countingAlready() {
    return new NamespaceLimits(ranges, quotas, true);
  }

  /** The pod must not yet hold the sidecar. */
  Room roomIn(PodTree pod, String resource) {
    long requested = PodResources.total(pod, "requests", resource);
    long limited = PodResources.total(pod, "limits", resource);
    long least = 0;
    long mostRequest = Long.MAX_VALUE;
    long mostLimit = Long.MAX_VALUE;
    double mostRatio = Double.POSITIVE_INFINITY;
    for (LimitRangeItem item : items()) {
      boolean isForPod = item.getType().equals("Pod");
      Quantity min = item.getMin().get(resource);
      if (min != null && !isForPod) {
        least = Math.max(least, PodResources.thousandths(min));
      }
      Quantity max = item.getMax().get(resource);
      if (max != null) {
        mostLimit = Math.min(mostLimit, PodResources.thousandths(max) - (isForPod ? limited : 0));
      }
      // A pod within a ratio stays within it if the new container is.
      Quantity ratio = item.getMaxLimitRequestRatio().get(resource);
      if (ratio != null) {
        mostRatio = Math.min(mostRatio, ratio.getNumericalAmount().doubleValue());
      }
    }
    for (ResourceQuota quota : quotas) {
      if (covers(quota, pod)) {
        long left = Math.min(left(quota, resource), left(quota, "requests." + resource));
        mostRequest = Math.min(mostRequest, left - (isPodCounted ? 0 : requested));
        mostLimit =
            Math.min(mostLimit, left(quota, "limits." + resource) - (isPodCounted ? 0 : limited));
      }
    }
    return new Room(least, Math.min(mostRequest, mostLimit), mostLimit, mostRatio);
  }

  /** Whether a container that states nothing is given figures. */
  boolean hasDefaultFor(String resource) {
    return items().stream().anyMatch(item -> item.getDefaultRequest().containsKey(resource));
  }

  private List<LimitRangeItem> items() {
    return ranges.stream()
        .flatMap(range -> range.getSpec().getLimits().stream())
        .filter(item -> Set.of("Container", "Pod").contains(item.getType()))
        .toList();
  }

  private static long left(ResourceQuota quota, String name) {
    Quantity hard = quota.getSpec().getHard().get(name);
    if (hard == null) {
      return Long.MAX_VALUE;
    }
    Quantity used = quota.getStatus() == null ? null : quota.getStatus().getUsed().get(name);
    return PodResources.thousandths(hard) - (used == null ? 0 : PodResources.thousandths(used));
  }

  private static boolean covers(ResourceQuota quota, PodTree pod) {
    var selector = quota.getSpec().getScopeSelector();
    return quota.getSpec().getScopes().stream()
            .allMatch(scope -> isInScope(pod, scope, "Exists", List.of()))
        && (selector == null
            || selector.getMatchExpressions().stream()
                .allMatch(
                    each ->
                        isInScope(pod, each.getScopeName(), each.getOperator(), each.getValues())));
  }

  private static boolean isInScope(
      PodTree pod, String scope, String operator, List<String> values) {
    String priorityClass = pod.spec().path("priorityClassName").asText();
    return switch (scope) {
      case "Terminating" -> pod.spec().hasNonNull("activeDeadlineSeconds");
      case "NotTerminating" -> !pod.spec().hasNonNull("activeDeadlineSeconds");
      // The sidecar of a BestEffort pod states nothing, so that pod is never judged here.
      case "NotBestEffort" -> true;
      case "PriorityClass" ->
          switch (operator) {
            case "In" -> values.contains(priorityClass);
            case "NotIn" -> !values.contains(priorityClass);
            case "Exists" -> !priorityClass.isEmpty();
            default -> priorityClass.isEmpty();
          };
      default -> false;
    };
  }
}
