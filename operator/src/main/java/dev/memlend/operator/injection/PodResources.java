package dev.memlend.operator.injection;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import io.fabric8.kubernetes.api.model.Quantity;
import java.math.BigDecimal;
import java.util.List;

/** Reads what a pod states of CPU and memory, in thousandths of a core or a byte. */
final class PodResources {
  static final List<String> COMPUTE = List.of("cpu", "memory");

  /** A pebibyte, about. Sums of such amounts are capped too, so none overflows. */
  private static final long MOST = 1L << 60;

  /** Parsing takes time by the square of the length, and any pod can reach the webhook. */
  private static final int LONGEST_QUANTITY = 64;

  private PodResources() {}

  /**
   * As quotas count it: all that run together, or an init container with the sidecars before it.
   */
  static long total(PodTree pod, String bound, String resource) {
    long running = 0;
    long peak = 0;
    for (ObjectNode init : PodTree.items(pod.spec(), "initContainers")) {
      long withIt = Math.min(MOST, running + amount(init, bound, resource));
      peak = Math.max(peak, withIt);
      if (init.path("restartPolicy").asText().equals("Always")) {
        running = withIt;
      }
    }
    for (ObjectNode app : PodTree.items(pod.spec(), "containers")) {
      running = Math.min(MOST, running + amount(app, bound, resource));
    }
    return Math.max(peak, running) + parse(pod.spec().path("overhead").path(resource));
  }

  static boolean asksForAny(JsonNode owner) {
    return COMPUTE.stream()
        .anyMatch(each -> amount(owner, "requests", each) > 0 || amount(owner, "limits", each) > 0);
  }

  /** The API server has already copied limits into missing requests. */
  static boolean isGuaranteed(JsonNode container) {
    return COMPUTE.stream()
        .allMatch(
            resource -> {
              long limit = amount(container, "limits", resource);
              return limit > 0 && limit == amount(container, "requests", resource);
            });
  }

  static long amount(JsonNode owner, String bound, String resource) {
    return parse(owner.path("resources").path(bound).path(resource));
  }

  static long thousandths(Quantity quantity) {
    return quantity
        .getNumericalAmount()
        .scaleByPowerOfTen(3)
        .min(BigDecimal.valueOf(MOST))
        .longValue();
  }

  private static long parse(JsonNode quantity) {
    String text = quantity.asText("0");
    if (text.length() > LONGEST_QUANTITY) {
      throw new IllegalArgumentException("a quantity of " + text.length() + " characters");
    }
    return thousandths(new Quantity(text));
  }
}
