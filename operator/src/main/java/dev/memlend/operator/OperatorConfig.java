package dev.memlend.operator;

import dev.memlend.protocol.Endpoint;
import java.util.List;

/**
 * How an operator is installed.
 *
 * @param namespace holds the operator, its Services and Secret, and the agents
 * @param listen serves the webhook and the placement service
 * @param image the sidecar's
 */
public record OperatorConfig(
    String namespace, Endpoint listen, String image, String imagePullPolicy) {
  private static final List<String> PULL_POLICIES = List.of("Always", "IfNotPresent", "Never");

  public OperatorConfig {
    // Either mistake would make the API server refuse every injected pod.
    if (!image.matches("\\S+")) {
      throw new IllegalArgumentException("'" + image + "' is not the name of an image");
    }
    if (!PULL_POLICIES.contains(imagePullPolicy)) {
      throw new IllegalArgumentException(
          "pull policy '" + imagePullPolicy + "' is not one of " + PULL_POLICIES);
    }
  }
}
