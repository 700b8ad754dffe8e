package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static java.util.Objects.requireNonNull;

import dev.memlend.e2e.SimulatedDonors;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The time from a pod's creation until its program has listed its volume, cached and bare. */
class PodStartBench {
  private static final String CACHED = "Cached pod";
  private static final String BARE = "Bare pod";
  private static final Duration DEADLINE = Duration.ofMinutes(2);

  @RegisterExtension static final Report REPORT = new Report();

  private final KubernetesClient client =
      SimulatedDonors.clientOf(variable("MEMLEND_E2E_KUBECONFIG"));
  private final String namespace = "memlend-bench-" + Instant.now().getEpochSecond();
  private int pods;

  @Test
  void cachedAndBare() throws Exception {
    Path folder = Files.createDirectory(Path.of(variable("CLUSTER_VOLUMES"), namespace));
    try {
      client.resourceList(claimAndVolume(folder)).create();
      eventually("the namespace's service account")
          .until(
              () -> client.serviceAccounts().inNamespace(namespace).list().getItems().size() == 1);
      var race =
          new Race("Pod start", Race.Unit.OPERATIONS)
              .enterWarmed(CACHED, () -> start("memlend.dev/claim: cache", "fuse"))
              .enterWarmed(BARE, () -> start("", " /data "))
              .run(2 * Effort.ROUNDS);
      var table = new Table("Seconds to the first listing", "Median", "Range");
      for (String name : race.names()) {
        table.row(
            name, race.median(name, Run::seconds), Table.range(race.sorted(name, Run::seconds)));
      }
      REPORT.add(table);
      REPORT.atMost(
          "A cached pod starts later than a bare one by, in seconds",
          race.median(CACHED, Run::seconds) - race.median(BARE, Run::seconds),
          1.5);
    } finally {
      client.namespaces().withName(namespace).delete();
      client.persistentVolumes().withName(namespace).delete();
      client.close();
      Files.delete(folder);
    }
  }

  /** The local cluster's pods share this machine's kernel, and so its uptime. */
  private Run start(String label, String expectedMount) throws IOException {
    String yaml =
        """
        metadata: {namespace: %s, name: pod%d, labels: {%s}}
        spec:
          restartPolicy: Never
          containers:
            - name: app
              image: localhost/toolbox:1
              command: [sh, -ec, "ls /data; cat /proc/uptime; grep ' /data ' /proc/mounts | grep -q '%s'"]
              volumeMounts: [{name: data, mountPath: /data}]
          volumes: [{name: data, persistentVolumeClaim: {claimName: data}}]
        """
            .formatted(namespace, pods++, label, expectedMount);
    Pod manifest = client.getKubernetesSerialization().unmarshal(yaml, Pod.class);
    var pod = client.pods().resource(manifest);
    double created = uptime(Files.readString(Path.of("/proc/uptime")));
    pod.create();
    eventually("the pod to succeed")
        .atMost(DEADLINE)
        .until(() -> pod.get().getStatus().getPhase().equals("Succeeded"));
    double listed = uptime(pod.inContainer("app").getLog());
    pod.delete();
    eventually("the pod to go").atMost(DEADLINE).until(() -> pod.get() == null);
    long nanos = (long) ((listed - created) * 1e9);
    return Run.of(new long[] {nanos}, 0, nanos);
  }

  private String claimAndVolume(Path folder) {
    return """
    apiVersion: v1
    kind: Namespace
    metadata: {name: %1$s}
    ---
    apiVersion: memlend.dev/v1alpha1
    kind: CacheClaim
    metadata: {namespace: %1$s, name: cache}
    spec: {size: 128Mi}
    ---
    apiVersion: v1
    kind: PersistentVolume
    metadata: {name: %1$s}
    spec:
      capacity: {storage: 1Gi}
      accessModes: [ReadWriteMany]
      hostPath: {path: '%2$s', type: Directory}
    ---
    apiVersion: v1
    kind: PersistentVolumeClaim
    metadata: {namespace: %1$s, name: data}
    spec:
      storageClassName: ""
      volumeName: %1$s
      accessModes: [ReadWriteMany]
      resources: {requests: {storage: 1Gi}}
    """
        .formatted(namespace, folder);
  }

  private static double uptime(String line) {
    return Double.parseDouble(line.split(" ", 2)[0]);
  }

  private static String variable(String name) {
    return requireNonNull(System.getenv(name), "run 'make bench'");
  }
}
