package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.ContainerStatus;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Memlend's own processes come and go under two pods, one with subPaths, that check all that they
 * read and write.
 */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class SidecarCrashIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();

  private static String node;
  private static String checksum;
  private static RunningPod host;
  private static Map<String, RunningPod> pods;
  private static List<CompletableFuture<String>> work;

  @BeforeAll
  static void startWorking() {
    node = sandbox.memlend().nodes().getLast();
    var through = new Claim(sandbox, "through", "{size: 128Mi, localCache: 4Mi}").apply();
    var back =
        new Claim(sandbox, "back", "{size: 128Mi, localCache: 4Mi, writePolicy: WriteBack}")
            .apply();
    var volume = Volume.create(sandbox, "data");
    volume.writeTree("nested", 32);
    checksum = volume.sh("chmod 777 nested; ln -s nested/part* .; cat nested/part*/* | md5sum");
    host = HostPod.start(sandbox, "killer", node);
    pods =
        Map.of(
            "plain",
            new Workload(sandbox, "plain", back, volume).on(node).start(),
            "nested",
            new Workload(sandbox, "nested", through, volume)
                .on(node)
                .withSubPath("nested")
                .with(
                    """
            containers:
              - name: app
                env: [{name: FOLDER, value: nested}]
                volumeMounts: [{name: data, mountPath: /expr, subPathExpr: $(FOLDER)}]
            """)
                .start());
    work =
        pods.entrySet().stream()
            .map(
                pod ->
                    CompletableFuture.supplyAsync(
                        () -> pod.getValue().sh(workOf(pod.getKey())), Thread.ofVirtual()::start))
            .toList();
    awaitProgress();
  }

  @Test
  @Order(1)
  void replacingThePluginTheAgentAndTheOperatorDisturbsNothing() {
    sandbox
        .cluster()
        .kubectl(
            "delete",
            "pods",
            "-n",
            Installation.NAMESPACE,
            "-l",
            "app.kubernetes.io/component in (node-plugin,agent)",
            "--field-selector=spec.nodeName=" + node);
    sandbox
        .cluster()
        .kubectl(
            "delete", "pod", "-n", Installation.NAMESPACE, new Operators(sandbox).leaseHolder());
    awaitProgress();
    eventually("the new plugin to have both volumes back")
        .ignoreExceptions()
        .untilAsserted(
            () ->
                assertThat(
                        sandbox
                            .memlend()
                            .scrape(sandbox.memlend().podOn("node-plugin", node))
                            .get("memlend_plugin_volumes{state=\"served\"}"))
                    .isGreaterThanOrEqualTo(2));
    awaitProgress();
    pods.values().forEach(RunningPod::assertNeverRestarted);
  }

  @Test
  @Order(2)
  void openFilesOutliveTwoKills() {
    for (int kill = 1; kill <= 2; kill++) {
      // Frozen first, so that calls are sure to be waiting when it dies.
      signalAll("memlend", "STOP");
      host.sh("sleep 2");
      signalAll("memlend", "KILL");
      awaitRunning("memlend", kill);
      awaitProgress();
    }
    pods.values().forEach(pod -> pod.sh("touch /tmp/stop"));
    work.forEach(CompletableFuture::join);

    assertThat(pods.get("nested").sh("cat /expr/part*/* | md5sum")).isEqualTo(checksum);
    pods.values().forEach(pod -> assertThat(pod.status("app").getRestartCount()).isZero());
    pods.values().forEach(pod -> pod.awaitEvent("SidecarRestarted"));
  }

  @Test
  @Order(3)
  void anAppThatCrashesDuringTheSidecarsBackOffReturns() {
    signalAll("memlend", "KILL");
    awaitSidecarsDown();
    signalAll("app", "KILL");
    awaitRunning("memlend", 3);
    awaitRunning("app", 1);
    pods.values()
        .forEach(pod -> assertThat(pod.sh("cat /data/part*/* | md5sum")).isEqualTo(checksum));
  }

  @Test
  @Order(4)
  void aPodIsDeletedInSecondsWhileItsSidecarIsAway() {
    pods.values()
        .forEach(
            pod ->
                pod.sh(
                    "(exec 3>/data/busy; while echo x >&3; do sleep 0.1; done) >/dev/null 2>&1 &"));
    signalAll("memlend", "KILL");
    awaitSidecarsDown();
    // The back-off is now 40 s, and the grace period 90 s.
    sandbox
        .cluster()
        .kubectl("delete", "pods", "plain", "nested", "-n", sandbox.namespace(), "--timeout=25s");
  }

  /** Holds a log and a deleted file open throughout, and fails at the first error or wrong byte. */
  private static String workOf(String pod) {
    return """
      cd /data; exec 3>>%1$s.log 4<>%1$s.gone; rm %1$s.gone; line=0
      until [ -e /tmp/stop ]; do
        test "$(cat part*/* | md5sum)" = '%2$s'
        line=$((line + 1)); echo $line >&3; echo $line >&4; echo $line >/tmp/line; sleep 0.1
      done
      seq $line | cmp - %1$s.log; seq $line | cmp - /proc/self/fd/4
      """
        .formatted(pod, checksum);
  }

  private static void signalAll(String container, String signal) {
    HostPod.signal(host, signal, pods.values().stream().map(pod -> pod.status(container)).toList());
  }

  private static void awaitRunning(String container, int restarts) {
    awaitAll(
        container,
        status -> status.getRestartCount() >= restarts && status.getState().getRunning() != null);
  }

  private static void awaitSidecarsDown() {
    awaitAll("memlend", status -> status.getState().getRunning() == null);
  }

  private static void awaitAll(String container, Predicate<ContainerStatus> condition) {
    pods.values()
        .forEach(
            pod ->
                eventually("the state of " + container)
                    .untilAsserted(() -> assertThat(pod.status(container)).matches(condition)));
  }

  private static void awaitProgress() {
    for (var pod : pods.values()) {
      pod.sh("rm -f /tmp/line");
      eventually("the work to go on")
          .until(
              () ->
                  work.stream().anyMatch(CompletableFuture::isDone)
                      || pod.trySh("test -e /tmp/line").exitCode() == 0);
    }
    assertThat(work).allSatisfy(running -> assertThat(running).isNotDone());
  }
}
