package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.client.readiness.Readiness;

/** The operator's replicas. */
final class Operators {
  private static final String NAME = "memlend-operator";

  private final Sandbox sandbox;
  private final Cluster cluster;

  Operators(Sandbox sandbox) {
    this.sandbox = sandbox;
    cluster = sandbox.cluster();
  }

  /** The name of the pod that holds the lease. */
  String leaseHolder() {
    return lease().getSpec().getHolderIdentity();
  }

  boolean isLeaseReleased() {
    return lease().getSpec().getLeaseDurationSeconds() == 1;
  }

  private Lease lease() {
    return cluster.get(Lease.class, Installation.NAMESPACE, NAME);
  }

  Pod leader() {
    return cluster.get(Pod.class, Installation.NAMESPACE, leaseHolder());
  }

  /** Returns once there are just so many, all ready. */
  void scaleTo(int replicas) {
    cluster.kubectl(
        "scale", "deployment", NAME, "-n", Installation.NAMESPACE, "--replicas=" + replicas);
    eventually(replicas + " ready operators")
        .untilAsserted(
            () ->
                assertThat(sandbox.memlend().pods("operator"))
                    .hasSize(replicas)
                    .allMatch(Readiness::isPodReady));
  }
}
