package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.injection.SidecarOptions.Stated;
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

  /** A larger pod reads faster, so its sidecar's limit is this part of its own. */
  private static final int LIMIT_DIVISOR = 8;

  /** A request is paid for even while it is idle, so it is a smaller part. */
  private static final int REQUEST_DIVISOR = 32;

  /** Beyond this, more cores for the pod give its sidecar no more. */
  private static final long MOST_POD_MILLICORES = 32_000;

  private static final String RULES = "the namespace's LimitRanges and ResourceQuotas";

  private final ObjectNode resources;
  private final PodTree pod;
  private final boolean isGuaranteed;
  private final Consumer<String> warn;

  private SidecarResources(ObjectNode sidecar, PodTree pod, Consumer<String> warn) {
    resources = sidecar.withObjectProperty("resources");
    this.pod = pod;
    this.warn = warn;
    isGuaranteed = pod.containers().stream().allMatch(PodResources::isGuaranteed);
  }

  /**
   * Sets the sidecar's CPU and memory, and returns the local cache that fits. The pod must not yet
   * hold the sidecar.
   */
  static long apply(
      ObjectNode sidecar,
      PodTree pod,
      SidecarMemory memory,
      SidecarOptions options,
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
              .formatted(Sizes.ofBytes(memory.totalBytes(options.localCacheBytes()))));
    } else if (pod.containers().stream().anyMatch(PodResources::asksForAny)) {
      var sizing = new SidecarResources(sidecar, pod, warn);
      sizing.setCpu(options.cpu(), limits.roomIn(pod, "cpu"));
      return sizing.setMemory(memory, options, limits.roomIn(pod, "memory"));
    }
    if (options.cpu().larger() > 0 || options.memory().larger() > 0) {
      warn.accept(
          "the claim's sidecarResources apply only to pods that state resources on their containers, and not in spec.resources");
    }
    return options.localCacheBytes();
  }

  private long setMemory(SidecarMemory memory, SidecarOptions options, NamespaceLimits.Room room)
      throws NotInjectableException {
    Stated stated = options.memory();
    long localCacheBytes = options.localCacheBytes();
    long least = Math.ceilDiv(room.least(), 1000);
    long asked =
        Math.max(
            stated.limit() > 0 ? stated.limit() / 1000 : memory.totalBytes(localCacheBytes),
            stated.request() / 1000);
    long wanted = Math.max(asked, least);
    long bytes = Math.min(wanted, room.mostRequest() / 1000);
    long fitting = memory.largestCacheWithin(bytes);
    String cause = bytes < wanted ? RULES : "the claim's sidecarResources";
    if (fitting <= 0 || bytes < least) {
      throw new NotInjectableException(
          "%s leave too little memory for the sidecar; make room for %s"
              .formatted(
                  cause, Sizes.ofBytes(Math.max(least, memory.totalBytes(localCacheBytes)))));
    }
    long leastRequest = Math.max(least, (long) Math.ceil(bytes / room.mostRatio()));
    long request =
        isGuaranteed || stated.request() == 0
            ? bytes
            : Math.min(bytes, Math.max(leastRequest, stated.request() / 1000));
    state("requests", "memory", Sizes.ofBytes(request).toString());
    state("limits", "memory", Sizes.ofBytes(bytes).toString());
    if (fitting >= localCacheBytes) {
      return localCacheBytes;
    }
    warn.accept("%s cut the local cache to %s".formatted(cause, Sizes.ofBytes(fitting)));
    return fitting;
  }

  private void setCpu(Stated stated, NamespaceLimits.Room room) throws NotInjectableException {
    Stated asked = askedCpu(stated);
    long wanted = Math.max(room.least(), asked.request());
    long request = Math.min(wanted, room.mostRequest());
    boolean fits = request > 0 && request >= room.least();
    if (asked.limit() > 0) {
      double ratio = isGuaranteed ? 1 : room.mostRatio();
      long limit = Math.min(Math.max(wanted, asked.limit()), room.mostLimit());
      request = Math.min(Math.max(request, (long) Math.ceil(limit / ratio)), room.mostRequest());
      limit = Math.min(limit, (long) (request * ratio));
      fits &= limit >= LEAST_LIMIT_MILLICORES;
      if (fits && limit < Math.min(GUARANTEED_MILLICORES, asked.limit())) {
        warn.accept("%s limit the sidecar to %s of CPU".formatted(RULES, cores(limit)));
      }
      state("limits", "cpu", cores(limit));
    }
    if (!fits) {
      throw new NotInjectableException(
          "%s leave too little CPU for the sidecar; make room for %s"
              .formatted(RULES, cores(wanted)));
    }
    state("requests", "cpu", cores(request));
  }

  /** The claim's figures, or else the defaults for a pod of this size. */
  private Stated askedCpu(Stated stated) {
    if (isGuaranteed) {
      long both =
          stated.larger() > 0
              ? Math.max(LEAST_LIMIT_MILLICORES, stated.larger())
              : Math.max(GUARANTEED_MILLICORES, podCpu("limits") / LIMIT_DIVISOR);
      return new Stated(both, both);
    }
    long usualRequest = Math.max(REQUEST_MILLICORES, podCpu("requests") / REQUEST_DIVISOR);
    if (stated.limit() > 0) {
      long limit = Math.max(LEAST_LIMIT_MILLICORES, stated.limit());
      return new Stated(
          stated.request() > 0 ? stated.request() : Math.min(usualRequest, limit), limit);
    }
    // A CPU limit slows every read, so there is one only where a rule may demand it.
    boolean isLimited =
        pod.containers().stream().allMatch(app -> PodResources.amount(app, "limits", "cpu") > 0);
    return new Stated(
        stated.request() > 0 ? stated.request() : usualRequest,
        isLimited ? Math.max(LIMIT_MILLICORES, podCpu("limits") / LIMIT_DIVISOR) : 0);
  }

  private long podCpu(String bound) {
    return Math.min(MOST_POD_MILLICORES, PodResources.total(pod, bound, "cpu"));
  }

  /** In the API server's own form, so that a second pass changes nothing. */
  private static String cores(long millicores) {
    return millicores % 1000 == 0 ? Long.toString(millicores / 1000) : millicores + "m";
  }

  private void state(String bound, String resource, String amount) {
    resources.withObjectProperty(bound).put(resource, amount);
  }
}
