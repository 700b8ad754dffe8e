package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Command;
import dev.memlend.e2e.Metrics;
import dev.memlend.e2e.soak.FixedFiles;
import dev.memlend.e2e.soak.Journal;
import dev.memlend.e2e.soak.Worker;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;

/**
 * A verifying {@link Worker} on each node: two share a claim, and the third has the other modes.
 */
final class SoakLoad {
  private static final String BARE = "/bare";
  private static final int PODS = 3;

  private final Sandbox sandbox;
  private final long seed;
  private final Volume volume;
  private final Path folder;
  private final List<RunningPod> pods = new ArrayList<>();
  private final List<LocalProcess> sidecars = new ArrayList<>();
  private final Claim shared;

  SoakLoad(Sandbox sandbox, long seed) throws IOException {
    this.sandbox = sandbox;
    this.seed = seed;
    // Each file has one writer. The other claim does not say so, so that both rules are tried.
    shared = new Claim(sandbox, "shared", "{size: 384Mi, localCache: 1Mi, singleWriter: true}");
    volume = Volume.create(sandbox, "soak");
    folder = Path.of(volume.folderOnNodes(sandbox.cluster().settings()));
    new FixedFiles(seed).writeTo(folder);
    String classes = Worker.class.getPackageName().replace('.', '/');
    Command.run(
            "sh",
            "-ec",
            "cd target/test-classes; cp -r --parents \"$1\" \"$2\"; chmod -R a+rX \"$2\"",
            "sh",
            classes,
            folder.toString())
        .orFail();
  }

  void start(List<String> nodes) {
    shared.apply();
    var exclusive =
        new Claim(
                sandbox,
                "exclusive",
                "{size: 384Mi, localCache: 1Mi, mode: Exclusive, writePolicy: WriteBack}")
            .apply();
    for (int pod = 0; pod < PODS; pod++) {
      pods.add(workload(pod, pod < 2 ? shared : exclusive).on(nodes.get(pod)).submit());
    }
    for (int pod = 0; pod < PODS; pod++) {
      var running = RunningPod.whenReady(sandbox.cluster(), sandbox.namespace(), "worker" + pod);
      sidecars.add(running.sidecarProcess());
    }
    eventually("the workers to read")
        .untilAsserted(() -> assertThat(lowestHitRatioOver(Duration.ofMillis(500))).isPositive());
  }

  List<LocalProcess> sidecars() {
    return sidecars;
  }

  /** The nodes whose agents a fault must hit for the workers to notice. */
  List<String> donors() {
    return List.copyOf(shared.grants().keySet());
  }

  long total(String series) {
    return sidecars.stream().mapToLong(sidecar -> sidecar.metrics().get(series)).sum();
  }

  /** The share of bytes that came from agents, in the pod where it is least. */
  double lowestHitRatioOver(Duration window) throws InterruptedException {
    var before = sidecars.stream().map(LocalProcess::metrics).toList();
    Thread.sleep(window);
    double lowest = 1;
    for (int pod = 0; pod < PODS; pod++) {
      Metrics growth = sidecars.get(pod).metrics().since(before.get(pod));
      long remote = growth.bytesFrom("remote");
      lowest = Math.min(lowest, (double) remote / Math.max(1, remote + growth.bytesFrom("volume")));
    }
    return lowest;
  }

  /** Returns the lines of all workers' {@link Journal}s. */
  List<String> stop() throws IOException {
    Files.createFile(folder.resolve(Worker.STOP));
    var lines = new ArrayList<String>();
    for (RunningPod pod : pods) {
      eventually("a worker to finish")
          .until(() -> pod.log("app"), log -> log.contains(Journal.TOTAL + " "))
          .lines()
          .forEach(lines::add);
      pod.assertNeverRestarted();
    }
    return lines;
  }

  private Workload workload(int pod, Claim claim) {
    return new Workload(sandbox, "worker" + pod, claim, volume)
        .annotated("memlend.dev/volumes", "data")
        .with(
            """
            shareProcessNamespace: true
            containers:
              - name: app
                image: %s
                command: [/opt/java/bin/java, --enable-native-access=ALL-UNNAMED, -Xmx64m, -XX:+UseSerialGC,
                  -XX:TieredStopAtLevel=1, -XX:-UsePerfData, -cp, "/app/libs/*:%s", %s, %s, %2$s, "%d", "%d", "%d"]
                resources: {limits: {memory: 192Mi}}
                volumeMounts: [{name: bare, mountPath: %2$s}]
            volumes: [{name: bare, persistentVolumeClaim: {claimName: %s}}]
            """
                .formatted(
                    sandbox.cluster().settings().image(),
                    BARE,
                    Worker.class.getName(),
                    Workload.MOUNT,
                    seed,
                    pod,
                    PODS,
                    volume.name()));
  }
}
