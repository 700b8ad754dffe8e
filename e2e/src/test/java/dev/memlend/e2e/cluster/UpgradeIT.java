package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.e2e.Metrics;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodBuilder;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** The released chart is upgraded to this checkout, under a pod that keeps its sidecar. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class UpgradeIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.baseline();

  private static final Cluster cluster = sandbox.cluster();
  private static final Installation memlend = sandbox.memlend();

  /** Each request reads on through one descriptor, further than the kernel has read ahead. */
  private static final String HOLD_OPEN =
      """
      mkfifo /tmp/ask /tmp/answer; exec 3</data/held
      while read -r _ </tmp/ask; do
        { dd bs=1M count=8 iflag=fullblock <&3 || true; } | md5sum >/tmp/answer
      done >/dev/null 2>&1 &
      """;

  private static Release release;
  private static List<String> nodes;
  private static Claim claim;
  private static Volume volume;
  private static Volume.Tree tree;
  private static RunningPod host;
  private static RunningPod old;
  private static String stored;
  private static int heldParts;

  @BeforeAll
  static void useTheReleaseAndUpgrade() throws IOException {
    release = Release.prepare();
    memlend.replaceWith(release);
    nodes = memlend.nodes();
    // The released CRD has no bypass. The first test sets it, before any new sidecar starts.
    claim = Claim.verbatim(sandbox, "kept", "{size: 512Mi, localCache: 4Mi}").apply();
    cluster.apply(
        sandbox.namespace(),
        """
        apiVersion: memlend.dev/v1alpha1
        kind: CacheQuota
        metadata: {name: caps}
        spec: {totalSize: 1Gi}
        ---
        apiVersion: memlend.dev/v1alpha1
        kind: CacheWarmup
        metadata: {name: early}
        spec: {claim: later, pvc: data, paths: [tree]}
        """);
    volume = Volume.create(sandbox, "data");
    volume.sh(
        """
        head -c 33554432 /dev/urandom >held
        echo secret >private; chmod 600 private; chown %d private
        """
            .formatted(Workload.USER));
    tree = volume.writeTree("tree", 96);
    host = HostPod.start(sandbox, "killer", nodes.getFirst());
    old = workload("old").on(nodes.getFirst()).with(guest()).start().awaitAgentsOf(claim);
    old.read(tree);
    old.sh(HOLD_OPEN);
    assertTheOpenFileReadsOn();
    stored = stored();

    memlend.upgradeKeepingValues();
  }

  /** Also after a failure, since the other classes take this checkout to be installed. */
  @AfterAll
  static void installThisCheckout() {
    memlend.upgrade();
  }

  @Test
  @Order(1)
  void whatWasStoredIsUnchangedAndStillServed() {
    // The API server shows a new field's default on every claim.
    assertThat(stored().replace("\"singleWriter\":false,", "").replace("\"bypass\":\"Auto\",", ""))
        .isEqualTo(stored);
    eventually("the claim to be granted").untilAsserted(claim::assertGranted);
    assertThat(cluster.kubectl("get", "cachewarmup/early", "-n", sandbox.namespace()))
        .contains("WaitingForClaim");

    // Only an operator that reads the stored claim can grant it more.
    claim =
        new Claim(sandbox, claim.name(), "{size: 576Mi, localCache: 4Mi, bypass: Never}").apply();
  }

  @Test
  @Order(2)
  void theOldSidecarReadsAndWritesAsBefore() {
    assertTheOpenFileReadsOn();
    assertBehavesAsReleased(old);
    old.assertNeverRestarted();
  }

  @Test
  @Order(3)
  void newAgentsServeTheOldSidecar() {
    old.awaitAgentsOf(claim);
    // It has to find the new agents first, which it does as it reads.
    eventually("the old sidecar to read from every agent")
        .untilAsserted(
            () ->
                assertThat(old.read(tree).agentsRead())
                    .containsExactlyInAnyOrderElementsOf(claim.grants().keySet()));
    old.read(tree);
    long before = memlend.agentsTotal("memlend_agent_served_bytes_total");
    old.read(tree).assertWarm(tree.bytes());
    assertThat(memlend.agentsTotal("memlend_agent_served_bytes_total") - before)
        .isGreaterThanOrEqualTo(tree.bytes() * 95 / 100);
  }

  @Test
  @Order(4)
  void newPodsSharePagesWithEachOtherAndNotWithTheOldSidecar() {
    var first = workload("first").on(nodes.get(1)).start().awaitAgentsOf(claim);
    old.read(tree).assertWarm(tree.bytes());

    // One page of each file, since a longer read can come back to a page that it has just put.
    first.sh(
        "for file in /data/tree/*/*; do dd if=$file of=/dev/null bs=4k count=1 iflag=direct; done");
    Metrics probes = first.sidecarMetrics();
    assertThat(probes.bytesFrom("volume")).isPositive();
    assertThat(probes.bytesFrom("remote")).isZero();
    first.read(tree);
    Metrics cold = first.sidecarMetrics();
    assertThat(cold.get("memlend_cache_volume_bytes_total")).isGreaterThanOrEqualTo(tree.bytes());
    var second = workload("second").on(nodes.get(2)).start().awaitAgentsOf(claim);
    first.read(tree);
    Metrics firstPass = second.read(tree);
    second.deleteWithin(Duration.ofMinutes(1));
    firstPass.assertWarm(tree.bytes());
  }

  @Test
  @Order(5)
  void doctorNamesOnlyTheOldPod() {
    var report = new Plugin(sandbox).run("doctor");

    assertThat(report.exitCode()).isEqualTo(1);
    assertThat(report.out()).contains("/old: an old sidecar").doesNotContain("/first");
  }

  @Test
  @Order(6)
  void theOpenFileOutlivesAKillOfTheOldSidecar() {
    awaitThePluginHasTheMount();
    signal("memlend", "KILL");
    awaitRestart("memlend", 1);

    assertTheOpenFileReadsOn();
    assertBehavesAsReleased(old);
    assertThat(old.status("app").getRestartCount()).isZero();
  }

  @Test
  @Order(7)
  void theNewPluginMountsAfreshAsTheOldSidecarNeeds() {
    // A frozen sidecar cannot bring the next plugin its connection, which so ends with it.
    signal("memlend", "STOP");
    cluster.kubectl(
        "delete", "pod", "-n", Installation.NAMESPACE, plugin().getMetadata().getName());
    signal("memlend", "KILL");
    awaitRestart("memlend", 2);
    awaitThePluginHasTheMount();
    assertThat(readOn()).as("a file of the lost connection").isNotEqualTo(nextHeldPart());

    for (String container : List.of("app", "guest")) {
      signal(container, "KILL");
      awaitRestart(container, 1);
    }

    assertBehavesAsReleased(old);
  }

  @Test
  @Order(8)
  void aCopyOfTheOldPodStartsWithTheOldSidecar() {
    Pod original = old.get();
    cluster.apply(
        sandbox.namespace(),
        new PodBuilder()
            .withNewMetadata()
            .withName("copy")
            .withLabels(original.getMetadata().getLabels())
            .endMetadata()
            .withSpec(original.getSpec())
            .build());

    assertBehavesAsReleased(RunningPod.whenReady(cluster, sandbox.namespace(), "copy"));
  }

  @Test
  @Order(9)
  void aRollbackWithTheNewFieldsSetKeepsPodsAndClaims() {
    new Claim(
            sandbox,
            claim.name(),
            "{size: 576Mi, localCache: 4Mi, metadataTtl: 1h, sidecarResources: {limits: {cpu: 2}}}")
        .apply();
    cluster.apply(
        sandbox.namespace(),
        """
        apiVersion: memlend.dev/v1alpha1
        kind: CacheWarmup
        metadata: {name: newer}
        spec: {claim: later, keepWarm: true, bucket: {source: "s3://data"}}
        """);
    var running = RunningPod.whenReady(cluster, sandbox.namespace(), "first");

    memlend.rollBackTo(release);

    Claim.verbatim(sandbox, "after", "{size: 64Mi}").apply();
    eventually("the claim to be granted").untilAsserted(claim::assertGranted);
    running.read(tree);
    assertThat(memlend.pods("operator"))
        .allMatch(pod -> pod.getStatus().getContainerStatuses().getFirst().getRestartCount() == 0);
  }

  /** The released sidecar leaves truncation and the checks of other users to the kernel. */
  private static void assertBehavesAsReleased(RunningPod pod) {
    assertThat(pod.status("memlend").getImage()).endsWith(":" + release.tag());
    assertThat(pod.checksum(tree.pathInPod())).isEqualTo(tree.checksum());

    assertThat(pod.sh("cd /data; echo a longer line >note; echo short >note; cat note"))
        .isEqualTo("short");
    assertThat(volume.sh("cat note")).isEqualTo("short");

    assertThat(pod.sh("grep ' /data ' /proc/mounts")).contains("default_permissions");
    assertThat(pod.sh("cat /data/private")).isEqualTo("secret");
    assertThat(pod.tryShIn("guest", "cat /data/note").orFail()).isEqualTo("short");
    assertThat(pod.tryShIn("guest", "cat /data/private").err()).contains("Permission denied");
  }

  private static void assertTheOpenFileReadsOn() {
    assertThat(readOn()).isEqualTo(nextHeldPart());
  }

  private static String readOn() {
    return old.sh("echo >/tmp/ask; cat /tmp/answer");
  }

  private static String nextHeldPart() {
    return volume.sh("dd if=held bs=1M count=8 skip=" + 8 * heldParts++ + " | md5sum");
  }

  /** The resources as their authors wrote them, and a digest of the operator's keys. */
  private static String stored() {
    String resources =
        cluster.kubectl(
            "get",
            "cacheclaim/kept",
            "cachequota/caps",
            "cachewarmup/early",
            "-n",
            sandbox.namespace(),
            "-o=jsonpath={range .items[*]}{.metadata.uid} {.metadata.generation} {.spec}{end}");
    String keys =
        cluster.kubectl(
            "get", "secret/memlend-operator", "-n", Installation.NAMESPACE, "-o=jsonpath={.data}");
    assertThat(resources).contains("512Mi", "1Gi", "later");
    assertThat(keys).isNotEmpty();
    return resources + " keys: " + keys.hashCode();
  }

  private static Pod plugin() {
    return memlend.podOn("node-plugin", nodes.getFirst());
  }

  private static void awaitThePluginHasTheMount() {
    eventually("the old sidecar to reach the plugin")
        .ignoreExceptions()
        .untilAsserted(
            () ->
                assertThat(memlend.scrape(plugin()).get("memlend_plugin_volumes{state=\"served\"}"))
                    .isEqualTo(1));
  }

  private static void signal(String container, String signal) {
    HostPod.signal(host, signal, List.of(old.status(container)));
  }

  private static void awaitRestart(String container, int restarts) {
    eventually(container + " to run again")
        .until(
            () -> old.status(container),
            status -> status.getRestartCount() >= restarts && status.getStarted());
  }

  /** A container of another user, who may not read all that the app may. */
  private static String guest() {
    return """
        containers:
          - name: app
          - name: guest
            image: %s
            command: [sh, -c, "%s"]
            securityContext:
              {runAsUser: 2000, runAsGroup: 2000, allowPrivilegeEscalation: false, capabilities: {drop: [ALL]}}
            volumeMounts: [{name: data, mountPath: /data}]
        """
        .formatted(cluster.settings().toolboxImage(), Workload.IDLE);
  }

  /** Root, since only a root sidecar serves containers of several users. */
  private static Workload workload(String name) {
    return new Workload(sandbox, name, claim, volume).withNoSecurityContext();
  }
}
