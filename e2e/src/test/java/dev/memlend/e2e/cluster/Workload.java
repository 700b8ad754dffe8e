package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DeploymentBuilder;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.List;
import java.util.Map;

/** A user's pod, to be started: labelled for a claim, with a volume at {@link #MOUNT}. */
final class Workload {
  static final String MOUNT = "/data";
  static final int USER = 1000;

  /** A script that does nothing until SIGTERM, which a shell that is process 1 would ignore. */
  static final String IDLE = "trap 'exit 0' TERM; sleep 86400 & wait";

  private final Sandbox sandbox;
  private final String name;
  private Pod pod;

  /** As it stands the pod meets the Restricted level, and is too small to cache much itself. */
  Workload(Sandbox sandbox, String name, Claim claim, Volume volume) {
    this.sandbox = sandbox;
    this.name = name;
    String yaml =
        """
        apiVersion: v1
        kind: Pod
        metadata:
          name: %1$s
          labels: {app: %1$s, memlend.dev/claim: %2$s}
        spec:
          # Long, so that a pod which has to be killed cannot pass for one that stopped.
          terminationGracePeriodSeconds: 90
          securityContext:
            {runAsNonRoot: true, runAsUser: %3$d, runAsGroup: %3$d, seccompProfile: {type: RuntimeDefault}}
          containers:
            - name: app
              image: %4$s
              command: [sh, -c, "%5$s"]
              resources: {limits: {memory: 24Mi}}
              securityContext: {allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
              volumeMounts: [{name: data, mountPath: %6$s}]
          volumes: [{name: data, persistentVolumeClaim: {claimName: %7$s}}]
        """
            .formatted(
                name,
                claim.name(),
                USER,
                sandbox.cluster().settings().toolboxImage(),
                IDLE,
                MOUNT,
                volume.name());
    pod = new KubernetesSerialization().unmarshal(yaml, Pod.class);
  }

  Workload on(String node) {
    pod.getSpec().setNodeSelector(Map.of("kubernetes.io/hostname", node));
    return this;
  }

  Workload withSubPath(String subPath) {
    pod.getSpec().getContainers().getFirst().getVolumeMounts().getFirst().setSubPath(subPath);
    return this;
  }

  /** Leaves the user to the image, which is root. */
  Workload withNoSecurityContext() {
    pod.getSpec().setSecurityContext(null);
    pod.getSpec().getContainers().getFirst().setSecurityContext(null);
    return this;
  }

  /** Merges YAML into the pod's spec. */
  Workload with(String spec) {
    pod = sandbox.cluster().patched(pod, spec);
    return this;
  }

  Workload running(String script) {
    pod.getSpec().getContainers().getFirst().setCommand(List.of("sh", "-c", script));
    return this;
  }

  Workload annotated(String key, String value) {
    pod.getMetadata().getAnnotations().put(key, value);
    return this;
  }

  /** A pod on the bare volume, to compare with. */
  Workload unlabelled() {
    pod.getMetadata().getLabels().remove("memlend.dev/claim");
    return this;
  }

  /** Injected already, with volumes as 0.2.0 wrote them. The image is still this release's. */
  Workload withOldSidecar() {
    pod.setSpec(admitted().getSpec());
    pod.getSpec().getVolumes().stream()
        .filter(volume -> volume.getCsi() != null)
        .forEach(volume -> volume.getCsi().getVolumeAttributes().remove("sidecarLevel"));
    return this;
  }

  Pod manifest() {
    return pod;
  }

  Pod admitted() {
    return sandbox.cluster().admitted(sandbox.namespace(), pod);
  }

  /** Creates the pod, and does not wait for it. */
  RunningPod submit() {
    sandbox.cluster().apply(sandbox.namespace(), pod);
    return new RunningPod(sandbox.cluster(), sandbox.namespace(), name);
  }

  RunningPod start() {
    sandbox.cluster().apply(sandbox.namespace(), pod);
    return RunningPod.whenReady(sandbox.cluster(), sandbox.namespace(), name);
  }

  /** Starts it as a Deployment's one replica, which has no name yet when the webhook sees it. */
  RunningPod deploy() {
    Cluster cluster = sandbox.cluster();
    var deployment =
        new DeploymentBuilder()
            .withNewMetadata()
            .withName(name)
            .endMetadata()
            .withNewSpec()
            .withNewSelector()
            .addToMatchLabels("app", name)
            .endSelector()
            .withNewTemplate()
            .withNewMetadata()
            .withLabels(pod.getMetadata().getLabels())
            .endMetadata()
            .withSpec(pod.getSpec())
            .endTemplate()
            .endSpec();
    cluster.apply(sandbox.namespace(), deployment.build());
    List<Pod> replicas =
        eventually("a pod of " + name)
            .until(
                () -> cluster.list(Pod.class, "-n", sandbox.namespace(), "-l", "app=" + name),
                pods -> !pods.isEmpty());
    return RunningPod.whenReady(
        cluster, sandbox.namespace(), replicas.getFirst().getMetadata().getName());
  }
}
