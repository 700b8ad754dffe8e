package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The chart's life: bad values, an upgrade of its CRDs, and removal as docs/install.md has it. */
class ChartIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static final String CRDS =
      "cacheclaims.memlend.dev cachequotas.memlend.dev cachewarmups.memlend.dev memorydonors.memlend.dev";

  private static final String RDMA = "e2e.memlend.dev/rdma";

  private final Cluster cluster = sandbox.cluster();

  @Test
  void aMisspeltValueIsRefused() {
    assertThatThrownBy(
            () -> sandbox.memlend().upgrade("--dry-run=client", "--set=agent.maxlend=1Gi"))
        .hasMessageContaining("maxlend");
  }

  @Test
  void theValuesForManagedClustersInstall() {
    try {
      offerRdma("\"1\"");
      // It returns only once the API server has reached the webhook.
      sandbox
          .memlend()
          .upgrade(
              "--set=operator.hostNetwork=true,image.sidecarPullSecrets={pull},openShift.enabled=true",
              "--set=rdma.enabled=true,rdma.resource=" + RDMA);
      assertThat(cluster.helm("get", "manifest", "memlend", "-n", Installation.NAMESPACE))
          .contains(
              "hostNetwork: true",
              "--rdma-resource=" + RDMA,
              "\"" + RDMA + "\":\"1\"",
              "--listen=0.0.0.0:9743",
              "--image-pull-secret=pull",
              "scc:privileged")
          .as("the API server drops it, and Argo CD sees a difference")
          .doesNotContain("priority: 0");
      eventually("an agent to say why it uses TCP")
          .untilAsserted(
              () ->
                  assertThat(
                          cluster.kubectl(
                              "logs",
                              "-n",
                              Installation.NAMESPACE,
                              "-l",
                              "app.kubernetes.io/component=agent",
                              "--tail=-1"))
                      .contains("librdmacm.so.1 is missing"));
    } finally {
      sandbox.memlend().upgrade("--reset-values");
      offerRdma("null");
    }

    assertThatThrownBy(
            () ->
                sandbox
                    .memlend()
                    .upgrade(
                        "--dry-run=client", "--set=operator.hostNetwork=true,operator.port=10250"))
        .hasMessageContaining("10250 is taken");
  }

  @Test
  void uninstallingKeepsOnlyClaimsAndKeysAndInstallingAgainUpgradesTheCrds() {
    var claim = Claim.verbatim(sandbox, "kept", "{size: 128Mi}").apply();
    try {
      cluster.helm("uninstall", "memlend", "-n", Installation.NAMESPACE, "--wait");
      eventually("the chart's objects to go")
          .untilAsserted(
              () -> assertThat(namedAfterMemlend()).containsExactlyInAnyOrder(CRDS.split(" ")));
      cluster.kubectl(
          "patch",
          "crd/cacheclaims.memlend.dev",
          "--type=json",
          "-p",
          "[" + removalOf("admission") + ", " + removalOf("bypass") + "]",
          "--field-manager=helm");
    } finally {
      sandbox.memlend().upgrade();
    }
    eventually("the claim to be served again").untilAsserted(claim::assertGranted);
    var newer =
        new Claim(sandbox, "newer", "{size: 64Mi, admission: SecondRead, bypass: Never}").apply();
    assertThat(newer.storedBypass()).isEqualTo("Never");
    assertThat(claim.storedBypass()).isEqualTo("Auto");
  }

  /** As a device plugin would, but with no device. The amount is JSON. */
  private void offerRdma(String amount) {
    String resources = "{\"%s\": %s}".formatted(RDMA, amount);
    String status =
        "{\"status\": {\"capacity\": %1$s, \"allocatable\": %1$s}}".formatted(resources);
    for (String node : sandbox.memlend().nodes()) {
      cluster.kubectl("patch", "node", node, "--subresource=status", "--type=merge", "-p", status);
    }
  }

  private static String removalOf(String field) {
    return "{\"op\": \"remove\", \"path\": \"/spec/versions/0/schema/openAPIV3Schema/properties/spec/properties/%s\"}"
        .formatted(field);
  }

  /** All that is named after Memlend outside namespaces, and all that runs in its own. */
  private List<String> namedAfterMemlend() {
    String kinds =
        "crds,clusterroles,clusterrolebindings,csidrivers,priorityclasses,mutatingwebhookconfigurations,"
            + "validatingadmissionpolicies,validatingadmissionpolicybindings,all,roles,rolebindings,"
            + "serviceaccounts,configmaps,networkpolicies,poddisruptionbudgets";
    return cluster
        .kubectl("get", kinds, "-n", Installation.NAMESPACE, "-o", "name")
        .lines()
        .map(line -> line.substring(line.indexOf('/') + 1))
        .filter(name -> name.contains("memlend"))
        .toList();
  }
}
