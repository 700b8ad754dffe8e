package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The leader is killed with a rebalance half written. */
class FailoverIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private final Cluster cluster = sandbox.cluster();
  private final Operators operators = new Operators(sandbox);

  @Test
  void theOtherReplicaFinishesItAndLosesAndDoublesNothing() {
    var shrinking = new Claim(sandbox, "shrinking", "{size: 768Mi}").apply();
    var growing = new Claim(sandbox, "growing", "{size: 192Mi}").apply();
    var bystander = new Claim(sandbox, "bystander", "{size: 192Mi}").apply();
    var untouched = bystander.grants();
    Pod leader = operators.leader();
    String leaderName = leader.getMetadata().getName();
    var host = HostPod.start(sandbox, "host", leader.getSpec().getNodeName());

    String frozen = shrinking.grants().keySet().iterator().next();
    sandbox.onCleanUp(this::thaw);
    freeze(frozen);
    eventually("the policy to hold")
        .until(
            () ->
                cluster
                        .tryKubectl(
                            "annotate", "memorydonor", frozen, "probe=1", "--dry-run=server")
                        .exitCode()
                    != 0);
    new Claim(sandbox, "shrinking", "{size: 384Mi}").tryApply().orFail();
    new Claim(sandbox, "growing", "{size: 576Mi}").tryApply().orFail();
    eventually("two of three donors to be written")
        .untilAsserted(
            () -> {
              assertThat(shrinking.grants().values()).containsExactlyInAnyOrder(4, 2, 2);
              assertThat(growing.grants().values()).containsExactlyInAnyOrder(1, 3, 3);
            });

    host.sh("kill -KILL " + HostPod.processOf(leader, host));
    // Kubelet would restart the container, which would then take its own lease back.
    cluster.kubectl(
        "delete",
        "pod",
        leaderName,
        "-n",
        Installation.NAMESPACE,
        "--grace-period=1",
        "--wait=false");
    thaw();

    eventually("another leader to finish")
        .untilAsserted(
            () -> {
              assertThat(operators.leaseHolder()).isNotEqualTo(leaderName);
              assertThat(shrinking.grants().values()).containsExactly(2, 2, 2);
              assertThat(growing.grants().values()).containsExactly(3, 3, 3);
              shrinking.assertGranted();
              growing.assertGranted();
            });
    assertThat(bystander.grants()).isEqualTo(untouched);
    operators.scaleTo(2);
  }

  @Test
  void aLeaderThatLosesItsLeaseExits() {
    Pod leader = operators.leader();
    int restarts = leader.getStatus().getContainerStatuses().getFirst().getRestartCount();
    cluster.kubectl(
        "patch",
        "lease",
        "memlend-operator",
        "-n",
        Installation.NAMESPACE,
        "--type=merge",
        "--patch={\"spec\": {\"holderIdentity\": \"another\", \"leaseDurationSeconds\": 6}}");
    String name = leader.getMetadata().getName();
    eventually("the leader to exit")
        .until(
            () ->
                cluster
                        .get(Pod.class, Installation.NAMESPACE, name)
                        .getStatus()
                        .getContainerStatuses()
                        .getFirst()
                        .getRestartCount()
                    > restarts);
    assertThat(cluster.kubectl("logs", name, "-n", Installation.NAMESPACE, "--previous"))
        .contains("lost the leader's lease");
    new Claim(sandbox, "afterwards", "{size: 64Mi}").apply();
    operators.scaleTo(2);
  }

  /** Refuses changes to one donor's spec, which holds a rebalance still at a known point. */
  private void freeze(String donor) {
    cluster.apply(
        sandbox.namespace(),
        """
      apiVersion: admissionregistration.k8s.io/v1
      kind: ValidatingAdmissionPolicy
      metadata: {name: memlend-e2e-freeze}
      spec:
        matchConstraints:
          resourceRules:
            - {apiGroups: [memlend.dev], apiVersions: ["*"], operations: [UPDATE], resources: [memorydonors], resourceNames: [%s]}
        validations: [{expression: "false"}]
      ---
      apiVersion: admissionregistration.k8s.io/v1
      kind: ValidatingAdmissionPolicyBinding
      metadata: {name: memlend-e2e-freeze}
      spec: {policyName: memlend-e2e-freeze, validationActions: [Deny]}
      """
            .formatted(donor));
  }

  private void thaw() {
    cluster.kubectl(
        "delete",
        "validatingadmissionpolicybinding,validatingadmissionpolicy",
        "memlend-e2e-freeze",
        "--ignore-not-found");
  }
}
