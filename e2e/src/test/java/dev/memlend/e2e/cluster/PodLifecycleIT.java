package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.batch.v1.JobBuilder;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Cached pods start and end in all the ways that plain ones do. */
class PodLifecycleIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static final Cluster cluster = sandbox.cluster();
  private static Claim claim;
  private static Volume volume;

  @BeforeAll
  static void applyAClaim() {
    claim = new Claim(sandbox, "jobs", "{size: 128Mi, writePolicy: WriteBack}").apply();
    volume = Volume.create(sandbox, "first");
  }

  @Test
  void jobsWithTwoVolumesEndWhetherTheySucceedFailOrAreDeleted() {
    var second = Volume.create(sandbox, "second");
    var endings =
        Map.of(
            "succeeds",
            "true",
            "fails",
            "false",
            "deleted",
            "trap 'exit 1' TERM; while :; do seq 1000 >>/data/endless; sleep 0.05; done");
    endings.forEach(
        (name, ending) -> {
          var pod =
              new Workload(sandbox, name, claim, volume)
                  .running("seq 100000 | tee /data/" + name + " >/more/" + name + "; " + ending)
                  .with(
                      """
          restartPolicy: Never
          containers: [{name: app, volumeMounts: [{name: more, mountPath: /more}]}]
          volumes: [{name: more, persistentVolumeClaim: {claimName: second}}]
          """)
                  .manifest();
          cluster.apply(
              sandbox.namespace(),
              new JobBuilder()
                  .withNewMetadata()
                  .withName(name)
                  .endMetadata()
                  .withNewSpec()
                  .withBackoffLimit(0)
                  .withNewTemplate()
                  .withMetadata(pod.getMetadata())
                  .withSpec(pod.getSpec())
                  .endTemplate()
                  .endSpec()
                  .build());
        });
    eventually("the endless job to write").untilAsserted(() -> volume.sh("test -s endless"));
    assertThat(cluster.list(Pod.class, "-n", sandbox.namespace(), "-l", "job-name"))
        .hasSize(3)
        .allSatisfy(
            pod ->
                assertThat(pod.getSpec().getVolumes())
                    .extracting(each -> each.getName())
                    .contains("memlend-data", "memlend-more"));

    cluster.kubectl(
        "delete",
        "job/deleted",
        "-n",
        sandbox.namespace(),
        "--cascade=foreground",
        "--timeout=40s");
    cluster.kubectl(
        "wait",
        "job/succeeds",
        "-n",
        sandbox.namespace(),
        "--for=condition=Complete",
        "--timeout=40s");
    cluster.kubectl(
        "wait", "job/fails", "-n", sandbox.namespace(), "--for=condition=Failed", "--timeout=40s");
    for (var each : List.of(volume, second)) {
      endings.keySet().forEach(name -> each.sh("seq 100000 | cmp - " + name));
    }
  }

  @Test
  void anInitContainerAndALongShutdownDuringADrainUseTheVolume() {
    String node = sandbox.memlend().nodes().getFirst();
    var pod =
        new Workload(sandbox, "slow", claim, volume)
            .on(node)
            .running(
                "trap 'for i in $(seq 8); do cat /data/seed >>/data/farewell || exit; sleep 1; done; exit' TERM; sleep 86400 & wait")
            .with(
                """
            initContainers:
              - name: prepare
                image: %s
                command: [sh, -ec, "echo sown >/data/sown; cp /data/sown /data/seed"]
                securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
                volumeMounts: [{name: data, mountPath: /data}]
            """
                    .formatted(cluster.settings().toolboxImage()))
            .start();
    assertThat(
            pod.get()
                .getSpec()
                .getInitContainers()
                .getLast()
                .getVolumeMounts()
                .getFirst()
                .getName())
        .isEqualTo("memlend-data");
    assertThat(pod.sh("cat /data/seed")).isEqualTo("sown");
    try {
      cluster.kubectl(
          "drain",
          node,
          "--pod-selector=app=slow",
          "--force",
          "--delete-emptydir-data",
          "--timeout=1m");
    } finally {
      cluster.kubectl("uncordon", node);
    }
    assertThat(volume.sh("cat farewell").lines()).hasSize(8).containsOnly("sown");
  }

  @Test
  void onATaintedNodeWhosePluginIsNotUpAnEventSaysSoAndThenThePodStarts() {
    // A node that another test deleted and put back has no CSINode until its kubelet restarts.
    String node = cluster.kubectl("get", "csinodes", "-o", "jsonpath={.items[0].metadata.name}");
    String taint = "e2e.memlend.dev/special:NoSchedule";
    var host = HostPod.start(sandbox, "newcomer-host", node);
    cluster.kubectl("taint", "node", node, taint, "--overwrite");
    var workload =
        new Workload(sandbox, "newcomer", claim, volume)
            .on(node)
            .with("tolerations: [{key: e2e.memlend.dev/special, operator: Exists}]");
    try {
      // To kubelet this is a node that has just joined.
      host.sh("rm /proc/1/root/var/lib/kubelet/plugins_registry/memlend.dev.sock");
      eventually("kubelet to lose the driver")
          .until(
              () ->
                  !cluster
                      .kubectl("get", "csinode", node, "-o", "json")
                      .contains("\"name\": \"memlend.dev\""));
      assertThat(workload.submit().awaitEvent("FailedMount")).contains("memlend.dev");
    } finally {
      cluster.kubectl(
          "delete",
          "pod",
          "-n",
          Installation.NAMESPACE,
          sandbox.memlend().podOn("node-plugin", node).getMetadata().getName());
      try {
        eventually("the plugin to tolerate the taint")
            .untilAsserted(() -> sandbox.memlend().podOn("node-plugin", node));
      } finally {
        cluster.kubectl("taint", "node", node, taint + "-");
      }
    }
    assertThat(
            RunningPod.whenReady(cluster, sandbox.namespace(), "newcomer")
                .sh("grep ' /data ' /proc/mounts"))
        .contains("fuse.memlend");
  }
}
