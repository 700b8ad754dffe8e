package dev.memlend.cli.doctor;

import dev.memlend.operator.pool.PodQueries;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.Deployment;
import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import java.lang.module.ModuleDescriptor.Version;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Judges the API server and the operator. */
final class ControlChecks {
  static final String UPGRADE =
      "Run 'helm upgrade --install' with the chart, which makes it again.";

  private static final List<String> KINDS =
      List.of("cacheclaims", "cachequotas", "cachewarmups", "memorydonors");

  /** Several times a lease's length, to allow for this machine's clock. */
  private static final Duration STALE_LEASE = Duration.ofMinutes(1);

  private ControlChecks() {}

  /** Compares the numbers that start a version such as v1.31.2-eks or 5.15.0-generic. */
  static boolean isBefore(String version, String least) {
    var numbers = Pattern.compile("\\d+\\.\\d+").matcher(version);
    return numbers.find() && Version.parse(numbers.group()).compareTo(Version.parse(least)) < 0;
  }

  static Finding kubernetes(String version) {
    return isBefore(version, "1.30")
        ? Finding.fault(
            "kubernetes", version + " is too old", "Upgrade the cluster to 1.30 or later.")
        : Finding.ok("kubernetes", version);
  }

  static Finding resources(List<String> served) {
    List<String> missing = KINDS.stream().filter(kind -> !served.contains(kind)).toList();
    return missing.isEmpty()
        ? Finding.ok("resources", "all CRDs are installed")
        : Finding.fault("resources", "no CRD for " + String.join(", ", missing), UPGRADE);
  }

  static List<Finding> operator(String namespace, @Nullable Deployment deployment, List<Pod> pods) {
    if (deployment == null) {
      return List.of(
          Finding.fault(
              "operator",
              "not installed in namespace " + namespace,
              "Install the chart, or name its namespace with --memlend-namespace."));
    }
    if (deployment.getSpec().getReplicas() == 0) {
      return List.of(
          Finding.fault(
              "operator",
              "scaled to zero, so new pods get no cache",
              "kubectl scale deployment memlend-operator -n " + namespace + " --replicas=2"));
    }
    if (pods.isEmpty()) {
      return List.of(
          Finding.fault(
              "operator",
              "it has no pods",
              "See what refuses them: kubectl events -n " + namespace));
    }
    return Finding.among(
        pods,
        pod -> pod.getMetadata().getName(),
        pod ->
            PodQueries.isReady(pod)
                ? Optional.empty()
                : Optional.of(
                    Pods.whyNotReady(
                        "operator",
                        pod,
                        "Let the control plane reach its port 10250, or on an overlay network set the chart's operator.hostNetwork.")),
        Finding.ok("operator", pods.size() + " ready in namespace " + namespace));
  }

  static Finding leader(String namespace, @Nullable Lease lease, Instant now) {
    var renewed = lease == null ? null : lease.getSpec().getRenewTime();
    return lease == null || renewed == null || renewed.toInstant().isBefore(now.minus(STALE_LEASE))
        ? Finding.fault(
            "leader",
            "no replica leads, so grants stand still",
            "kubectl rollout restart deployment memlend-operator -n " + namespace)
        : Finding.ok("leader", lease.getSpec().getHolderIdentity());
  }

  static Finding webhook(boolean isRegistered, BooleanSupplier answers) {
    if (!isRegistered) {
      return Finding.fault(
          "webhook", "MutatingWebhookConfiguration memlend-operator is missing", UPGRADE);
    }
    return answers.getAsBoolean()
        ? Finding.ok("webhook", "the API server reaches it")
        : Finding.fault(
            "webhook",
            "the API server does not reach it, so new pods get no cache",
            "Get the operator ready, and let the control plane connect to its pods on port 10250. If pods are on an overlay network, as with Calico or Cilium on EKS, set the chart's operator.hostNetwork.");
  }

  static Finding driver(boolean exists) {
    return exists
        ? Finding.ok("driver", "CSIDriver memlend.dev is installed")
        : Finding.fault(
            "driver", "CSIDriver memlend.dev is missing, so cached pods cannot start", UPGRADE);
  }
}
