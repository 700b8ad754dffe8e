package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.Waits.letFilesSettle;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A cached pod is the same user, and the same class of pod, as it would be without the cache. */
class PodIdentityIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static final String PROBE =
      """
      cd /data; mkdir %1$s; touch %1$s/file; stat -c '%%u %%g %%a' %1$s %1$s/file
      for file in group extra nobody; do cat $file 2>&1 || true; done
      """;

  @Test
  void usersAndGroupsWorkAsOnTheBareVolumeAndARestartIsWarm() {
    String node = sandbox.memlend().nodes().getFirst();
    var claim = new Claim(sandbox, "owned", "{size: 128Mi, localCache: 1Mi}").apply();
    var volume = Volume.createLocal(sandbox, "owned", node);
    var tree = volume.writeTree("tree", 32);
    var identities =
        List.of(
            "securityContext: {fsGroup: 2000, fsGroupChangePolicy: OnRootMismatch}",
            "securityContext: {runAsUser: 1001, runAsGroup: 1002, supplementalGroups: [3000]}");
    Function<String, Workload> pod = name -> new Workload(sandbox, name, claim, volume).on(node);
    var bare =
        List.of(
            pod.apply("bare0").unlabelled().with(identities.get(0)).start(),
            pod.apply("bare1").unlabelled().with(identities.get(1)).start());
    volume.sh(
        "for file in group:2000 extra:3000 nobody:4000; do echo $file >${file%:*}; chown 0:${file#*:} ${file%:*}; chmod 640 ${file%:*}; done");
    var cached =
        List.of(
            pod.apply("cached0").with("securityContext: {fsGroup: 2000}").start(),
            pod.apply("cached1").with(identities.get(1)).start());

    for (int i = 0; i < 2; i++) {
      assertThat(cached.get(i).sh("grep ' /data ' /proc/mounts")).contains("fuse.memlend");
      assertThat(cached.get(i).sh(PROBE.formatted("cached" + i)))
          .isEqualTo(bare.get(i).sh(PROBE.formatted("bare" + i)))
          .contains(i == 0 ? "group:2000" : "extra:3000", "Permission denied");
    }

    letFilesSettle();
    cached.getFirst().awaitAgentsOf(claim).read(tree);
    cached.getFirst().deleteWithin(Duration.ofMinutes(1));
    var again = pod.apply("again").with("securityContext: {fsGroup: 2000}").start();
    var firstPass = again.awaitAgentsOf(claim).read(tree);
    again.deleteWithin(Duration.ofMinutes(1));
    firstPass.assertWarm(tree.bytes());
    sandbox.cluster().kubectl("delete", "pods", "--all", "-n", sandbox.namespace(), "--wait=false");
  }

  @Test
  void aGuaranteedPodStaysOneUnderAQuotaAndALimitRange() {
    var claim = new Claim(sandbox, "limited", "{size: 64Mi}").apply();
    var volume = Volume.create(sandbox, "limited");
    sandbox
        .cluster()
        .apply(
            sandbox.namespace(),
            """
        apiVersion: v1
        kind: LimitRange
        metadata: {name: limits}
        spec:
          limits: [{type: Container, default: {cpu: 100m, memory: 32Mi}, max: {cpu: 400m, memory: 512Mi}, maxLimitRequestRatio: {cpu: 2}}]
        ---
        apiVersion: v1
        kind: ResourceQuota
        metadata: {name: limits}
        spec: {hard: {requests.cpu: 4, limits.cpu: 4, requests.memory: 4Gi, limits.memory: 4Gi}}
        """);
    try {
      eventually("the quota to be counted")
          .until(
              () ->
                  !sandbox
                      .cluster()
                      .kubectl(
                          "get",
                          "quota/limits",
                          "-n",
                          sandbox.namespace(),
                          "-o",
                          "jsonpath={.status.used}")
                      .isEmpty());
      var pod = new Workload(sandbox, "guaranteed", claim, volume).start();
      assertThat(pod.sh("grep ' /data ' /proc/mounts")).contains("fuse.memlend");
      assertThat(pod.get().getStatus().getQosClass()).isEqualTo("Guaranteed");
      assertThat(pod.get().getMetadata().getAnnotations())
          .containsEntry(
              "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes", "memlend-state");
    } finally {
      sandbox
          .cluster()
          .kubectl("delete", "quota/limits", "limitrange/limits", "-n", sandbox.namespace());
    }
  }
}
