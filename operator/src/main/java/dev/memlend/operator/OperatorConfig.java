package dev.memlend.operator;

import dev.memlend.protocol.Endpoint;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;

/**
 * How an operator is installed.
 *
 * @param namespace holds the operator, its Services and Secret, and the agents
 * @param listen serves the webhook and the placement service
 * @param image the sidecar's
 * @param certificateLifetime the serving certificate's
 * @param dashboardPort on loopback
 * @param imagePullSecrets names that every injected pod gets
 * @param rdmaResource the device plugin's; empty for none
 */
public record OperatorConfig(
    String namespace,
    Endpoint listen,
    String image,
    String imagePullPolicy,
    Duration certificateLifetime,
    OptionalInt dashboardPort,
    List<String> imagePullSecrets,
    String rdmaResource) {
  /** Replicas look every 10 s, and all must have a new certificate within a third of this. */
  private static final Duration SHORTEST_LIFETIME = Duration.ofMinutes(2);

  private static final Duration LONGEST_LIFETIME = Duration.ofDays(3650);
  private static final List<String> PULL_POLICIES = List.of("Always", "IfNotPresent", "Never");

  public OperatorConfig {
    if (certificateLifetime.compareTo(SHORTEST_LIFETIME) < 0
        || certificateLifetime.compareTo(LONGEST_LIFETIME) > 0) {
      throw new IllegalArgumentException(
          "a certificate must last from 2 minutes to 3650 days, not "
              + certificateLifetime.toMinutes()
              + " minutes");
    }
    // Either mistake would make the API server refuse every injected pod.
    if (!image.matches("\\S+")) {
      throw new IllegalArgumentException("'" + image + "' is not the name of an image");
    }
    if (!PULL_POLICIES.contains(imagePullPolicy)) {
      throw new IllegalArgumentException(
          "pull policy '" + imagePullPolicy + "' is not one of " + PULL_POLICIES);
    }
  }

  /** With no pull secrets or RDMA. */
  public OperatorConfig(
      String namespace,
      Endpoint listen,
      String image,
      String imagePullPolicy,
      Duration certificateLifetime,
      OptionalInt dashboardPort) {
    this(
        namespace,
        listen,
        image,
        imagePullPolicy,
        certificateLifetime,
        dashboardPort,
        List.of(),
        "");
  }
}
