package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.Grant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A CacheQuota caps its namespace, and only the cluster's administrators write it. */
class QuotaIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private final Cluster cluster = sandbox.cluster();
  private final String namespace = sandbox.namespace();

  @Test
  void theYoungerClaimIsCutAndSaysWhyUntilTheQuotaGoes() {
    var older = new Claim(sandbox, "first", "{size: 256Mi, priority: 8}").apply();
    cluster.apply(
        namespace,
        """
        apiVersion: memlend.dev/v1alpha1
        kind: CacheQuota
        metadata: {name: caps}
        spec: {totalSize: 384Mi, totalMinSize: 64Mi, maxPriority: 2}
        """);
    var younger = new Claim(sandbox, "second", "{size: 512Mi}");
    younger.tryApply().orFail();

    eventually("the quota to hold")
        .untilAsserted(
            () -> {
              var grants =
                  sandbox.memlend().donors().stream()
                      .flatMap(donor -> donor.getSpec().grants().stream())
                      .filter(grant -> grant.claim().startsWith(namespace + "/"))
                      .toList();
              assertThat(grants.stream().mapToInt(Grant::slabs).sum()).isEqualTo(6);
              assertThat(grants.stream().mapToInt(Grant::floorSlabs).sum()).isEqualTo(1);
              assertThat(grants).extracting(Grant::priority).containsOnly(2);
              assertThat(cluster.kubectl("events", "-n", namespace, "--for=cacheclaim/second"))
                  .contains("Warning", "QuotaExceeded", "128Mi");
              assertThat(cluster.kubectl("get", "cachequota", "caps", "-n", namespace))
                  .contains("False", "768Mi");
            });
    older.assertGranted();
    assertThat(younger.get().getStatus().conditions().getFirst().getReason())
        .isEqualTo("QuotaExceeded");

    cluster.kubectl("delete", "cachequota", "caps", "-n", namespace);
    eventually("the whole size").untilAsserted(younger::assertGranted);
  }

  @Test
  void aNamespacesOwnerMayReadItButNotWriteIt() {
    cluster.kubectl(
        "create", "rolebinding", "owner", "-n", namespace, "--clusterrole=admin", "--user=owner");
    eventually("the owner's rights")
        .until(() -> ownerMay("create", "cacheclaims") && ownerMay("list", "cachequotas"));
    assertThat(List.of("create", "update", "patch", "delete"))
        .noneMatch(verb -> ownerMay(verb, "cachequotas"));
  }

  private boolean ownerMay(String verb, String kind) {
    return cluster.tryKubectl("auth", "can-i", verb, kind, "-n", namespace, "--as=owner").exitCode()
        == 0;
  }
}
