package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.VolumeMount;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.HashSet;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** Pods start whatever the webhook is going through, and are injected whenever it is there. */
class WebhookIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static final Cluster cluster = sandbox.cluster();
  private static Claim claim;
  private static Volume volume;

  @BeforeAll
  static void applyAClaim() {
    claim = new Claim(sandbox, "data", "{size: 128Mi, localCache: 1Mi}").apply();
    volume = Volume.create(sandbox, "data");
  }

  /** The other one stands for that of Cloud Storage FUSE. */
  @Test
  void aPodWithAnotherSidecarStartsThatFirst() {
    String other =
        """
        initContainers:
          - name: gke-gcsfuse-sidecar
            restartPolicy: Always
            image: %s
            command: [sh, -c, "%s"]
            securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
        """
            .formatted(cluster.settings().toolboxImage(), Workload.IDLE);

    var pod = new Workload(sandbox, "second", claim, volume).with(other).start();

    assertThat(pod.get().getSpec().getInitContainers())
        .extracting(Container::getName)
        .containsExactly("gke-gcsfuse-sidecar", "memlend");
    assertThat(pod.sh("grep ' /data ' /proc/mounts")).contains("memlend");
    pod.deleteWithin(Duration.ofMinutes(1));
  }

  @Test
  void podsStartWithTheOperatorAwayAndCacheOrAreReportedWhenItReturns() {
    var tree = volume.writeTree("tree", 32);
    Pod injected = new Workload(sandbox, "injected", claim, volume).admitted();
    var operators = new Operators(sandbox);
    RunningPod missed;
    RunningPod early;
    try {
      operators.scaleTo(0);
      cluster.apply(sandbox.namespace(), injected);
      missed = new Workload(sandbox, "missed", claim, volume).start();
      assertThat(missed.checksum(tree.pathInPod())).isEqualTo(tree.checksum());
      early = RunningPod.whenReady(cluster, sandbox.namespace(), "injected");
      assertThat(early.checksum(tree.pathInPod())).isEqualTo(tree.checksum());
      assertThat(early.sidecarMetrics().get("memlend_cache_agents")).isZero();
    } finally {
      operators.scaleTo(2);
    }
    assertThat(missed.awaitEvent("NotInjected")).isNotEmpty();
    early.awaitAgentsOf(claim).read(tree);
    early.read(tree).assertWarm(tree.bytes());
  }

  @Test
  void everyPodIsInjectedAcrossRotationsAndAChangeOfLeader() {
    var certificates = new HashSet<String>();
    var workload = new Workload(sandbox, "probe", claim, volume);
    Runnable admitOne =
        () -> {
          assertThat(workload.admitted().getSpec().getInitContainers())
              .extracting(Container::getName)
              .containsExactly("memlend");
          certificates.add(
              cluster.kubectl(
                  "get",
                  "secrets",
                  "-n",
                  Installation.NAMESPACE,
                  "-o",
                  "jsonpath={.items[*].data.tls\\.crt}"));
        };
    admitOne.run();
    try {
      // The upgrade replaces both replicas, and so the leader.
      String leader = new Operators(sandbox).leaseHolder();
      var upgrade =
          CompletableFuture.runAsync(
              () -> sandbox.memlend().upgrade("--set=operator.certificateLifetime=2m"),
              Thread.ofVirtual()::start);
      eventually("two new certificates and a new leader")
          .atMost(Duration.ofMinutes(5))
          .until(
              () -> {
                admitOne.run();
                return upgrade.isCompletedExceptionally()
                    || (upgrade.isDone()
                        && certificates.size() >= 3
                        && !leader.equals(new Operators(sandbox).leaseHolder()));
              });
      upgrade.join();
      new Workload(sandbox, "after", claim, volume).start().awaitAgentsOf(claim);
    } finally {
      sandbox.memlend().upgrade();
    }
  }

  /** The policy does nothing until it is invoked again, after the webhook has changed the pod. */
  @Test
  void aContainerThatIsAddedAfterInjectionIsCachedTooWithOneSidecar() {
    cluster.apply(
        sandbox.namespace(),
        """
        apiVersion: admissionregistration.k8s.io/v1
        kind: MutatingAdmissionPolicy
        metadata: {name: %1$s}
        spec:
          reinvocationPolicy: IfNeeded
          matchConstraints:
            objectSelector: {matchLabels: {app: meshed}}
            resourceRules: [{apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}]
          mutations:
            - patchType: JSONPatch
              jsonPatch:
                expression: >
                  !has(object.spec.initContainers) || size(object.spec.containers) > 1 ? [] :
                  [JSONPatch{op: "copy", from: "/spec/containers/0", path: "/spec/containers/-"},
                   JSONPatch{op: "replace", path: "/spec/containers/1/name", value: "late"},
                   JSONPatch{op: "replace", path: "/spec/containers/1/volumeMounts/0/name", value: "data"}]
        ---
        apiVersion: admissionregistration.k8s.io/v1
        kind: MutatingAdmissionPolicyBinding
        metadata: {name: %1$s}
        spec: {policyName: %1$s}
        """
            .formatted(sandbox.namespace()));
    try {
      Pod pod =
          eventually("the policy to take effect")
              .until(
                  new Workload(sandbox, "meshed", claim, volume)::admitted,
                  admitted -> admitted.getSpec().getContainers().size() == 2);
      assertThat(pod.getSpec().getInitContainers())
          .extracting(Container::getName)
          .containsExactly("memlend");
      assertThat(pod.getSpec().getContainers())
          .allSatisfy(
              container ->
                  assertThat(container.getVolumeMounts())
                      .extracting(VolumeMount::getName)
                      .contains("memlend-data")
                      .doesNotContain("data"));
    } finally {
      cluster.kubectl(
          "delete",
          "mutatingadmissionpolicybindings,mutatingadmissionpolicies",
          sandbox.namespace());
    }
  }

  /**
   * The API server drops fields that it does not know, so this review goes straight to the running
   * webhook.
   */
  @Test
  void fieldsFromALaterKubernetesSurvive(@TempDir Path folder) throws IOException {
    String pod =
        """
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "later", "labels": {"memlend.dev/claim": "data"}},
         "spec": {"future": "in the pod", "volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": "data"}, "future": "in a volume"}],
          "containers": [{"name": "app", "volumeMounts": [{"name": "data", "mountPath": "/data", "future": "in a mount"}]}]}}
        """;
    Path review =
        Files.writeString(
            folder.resolve("review.json"),
            """
        {"apiVersion": "admission.k8s.io/v1", "kind": "AdmissionReview", "request": {"uid": "1", "kind": {"kind": "Pod"}, "operation": "CREATE", "namespace": "%s", "object": %s}}
        """
                .formatted(sandbox.namespace(), pod));
    String url =
        cluster.kubectl(
            "get",
            "mutatingwebhookconfigurations",
            "-l",
            "app.kubernetes.io/name=memlend",
            "-o",
            "jsonpath=/api/v1/namespaces/{%1$s.namespace}/services/https:{%1$s.name}:{%1$s.port}/proxy{%1$s.path}"
                .formatted(".items[0].webhooks[0].clientConfig.service"));
    var patch =
        Pattern.compile("\"patch\":\"([^\"]+)\"")
            .matcher(cluster.kubectl("create", "--raw", url, "-f", review.toString()));
    assertThat(patch.find()).isTrue();

    assertThat(
            cluster.kubectl(
                "patch",
                "--local",
                "-f",
                Files.writeString(folder.resolve("pod.json"), pod).toString(),
                "--type=json",
                "-o",
                "json",
                "-p",
                new String(Base64.getDecoder().decode(patch.group(1)), UTF_8)))
        .contains("memlend-data", "in the pod", "in a volume", "in a mount");
  }
}
