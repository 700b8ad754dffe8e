package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Sizes;
import java.util.function.Consumer;

/**
 * Sizes the sidecar so that the pod keeps its QoS class, and passes the LimitRanges and
 * ResourceQuotas that it passed before. Where they leave too little, the pod goes without a cache.
 */
final class SidecarResources {
  private static final long REQUEST_MILLICORES = 100;
  private static final long GUARANTEED_MILLICORES = 500;
  private static final long LIMIT_MILLICORES = 1000;

  /** With less, the pod would wait most of a minute for its sidecar to start. */
  private static final long LEAST_LIMIT_MILLICORES = 100;

  private static final String RULES = "the namespace's LimitRanges and ResourceQuotas";

  private SidecarResources() {}

  /**
   * Sets the sidecar's CPU and memory, and returns the local cache that fits. The pod must not yet
   * hold the sidecar.
   */
  static long apply(
      ObjectNode sidecar,
      PodTree pod,
      SidecarMemory memory,
      long localCacheBytes,
      NamespaceLimits limits,
      Consumer<String> warn)
      throws NotInjectableException {
    if (PodResources.asksForAny(pod.spec())) {
      // Containers' requests must fit within the pod's, so adding any could make it invalid.
      if (PodResources.COMPUTE.stream().anyMatch(limits::hasDefaultFor)) {
        throw new NotInjectableException(
            "a LimitRange's defaults for the sidecar may not fit in spec.resources; state"
                + " resources on the containers instead");
      }
      warn.accept(
          "the sidecar takes up to %s out of the pod's own spec.resources"
              .formatted(Sizes.ofBytes(memory.totalBytes(localCacheBytes))));
      return localCacheBytes;
    }
    if (pod.containers().stream().noneMatch(PodResources::asksForAny)) {
      return localCacheBytes;
    }
    ObjectNode resources = sidecar.withObjectProperty("resources");
    setCpu(resources, pod, limits.roomIn(pod, "cpu"), warn);
    return setMemory(resources, memory, localCacheBytes, limits.roomIn(pod, "memory"), warn);
  }

  private static long setMemory(
      ObjectNode resources,
      SidecarMemory memory,
      long localCacheBytes,
      NamespaceLimits.Room room,
      Consumer<String> warn)
      throws NotInjectableException {
    long wanted = Math.max(memory.totalBytes(localCacheBytes), Math.ceilDiv(room.least(), 1000));
    long bytes = Math.min(wanted, room.mostRequest() / 1000);
    long fitting = memory.largestCacheWithin(bytes);
    if (fitting <= 0 || bytes * 1000 < room.least()) {
      throw new NotInjectableException(
          "%s leave too little memory for the sidecar; make room for %s"
              .formatted(RULES, Sizes.ofBytes(wanted)));
    }
    state(resources, "requests", "memory", Sizes.ofBytes(bytes).toString());
    state(resources, "limits", "memory", Sizes.ofBytes(bytes).toString());
    if (fitting >= localCacheBytes) {
      return localCacheBytes;
    }
    warn.accept("%s cut the local cache to %s".formatted(RULES, Sizes.ofBytes(fitting)));
    return fitting;
  }

  private static void setCpu(
      ObjectNode resources, PodTree pod, NamespaceLimits.Room room, Consumer<String> warn)
      throws NotInjectableException {
    boolean isGuaranteed = pod.containers().stream().allMatch(PodResources::isGuaranteed);
    long wanted = Math.max(room.least(), isGuaranteed ? GUARANTEED_MILLICORES : REQUEST_MILLICORES);
    long request = Math.min(wanted, room.mostRequest());
    boolean fits = request > 0 && request >= room.least();
    // A CPU limit slows every read, so there is one only where a rule may demand it.
    if (pod.containers().stream().allMatch(app -> PodResources.amount(app, "limits", "cpu") > 0)) {
      double ratio = isGuaranteed ? 1 : room.mostRatio();
      long limit =
          Math.min(Math.max(wanted, isGuaranteed ? 0 : LIMIT_MILLICORES), room.mostLimit());
      request = Math.min(Math.max(request, (long) Math.ceil(limit / ratio)), room.mostRequest());
      limit = Math.min(limit, (long) (request * ratio));
      fits &= limit >= LEAST_LIMIT_MILLICORES;
      if (fits && limit < GUARANTEED_MILLICORES) {
        warn.accept("%s limit the sidecar to %s of CPU".formatted(RULES, cores(limit)));
      }
      state(resources, "limits", "cpu", cores(limit));
    }
    if (!fits) {
      throw new NotInjectableException(
          "%s leave too little CPU for the sidecar; make room for %s"
              .formatted(RULES, cores(wanted)));
    }
    state(resources, "requests", "cpu", cores(request));
  }

  /** In the API server's own form, so that a second pass changes nothing. */
  private static String cores(long millicores) {
    return millicores % 1000 == 0 ? Long.toString(millicores / 1000) : millicores + "m";
  }

  private static void state(ObjectNode resources, String bound, String resource, String amount) {
    resources.withObjectProperty(bound).put(resource, amount);
  }
}
