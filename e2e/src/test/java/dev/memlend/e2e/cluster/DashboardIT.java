package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.Api;
import dev.memlend.operator.insight.dashboard.Browser;
import dev.memlend.protocol.Savings;
import io.fabric8.kubernetes.api.model.apps.DeploymentBuilder;
import io.fabric8.kubernetes.api.model.batch.v1.JobBuilder;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** What a user is told of real events in a cluster: in a browser, by the plugin, and on apply. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class DashboardIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();
  @TempDir static Path folder;
  @AutoClose static Browser browser;
  @AutoClose static LocalServer dashboard;

  private static final Cluster cluster = sandbox.cluster();
  private static final String namespace = sandbox.namespace();
  private static final Plugin plugin = new Plugin(sandbox);

  private static Claim claim;
  private static Volume volume;
  private static Volume.Tree tree;

  @BeforeAll
  static void openTheDashboard() throws IOException {
    claim = new Claim(sandbox, "data", "{size: 192Mi, localCache: 1Mi}").apply();
    volume = Volume.create(sandbox, "data");
    tree = volume.writeTree("tree", 48);
    dashboard =
        new LocalServer(
            folder,
            "kubectl",
            "--kubeconfig=" + cluster.settings().kubeconfig(),
            "port-forward",
            "-n",
            Installation.NAMESPACE,
            "deploy/memlend-operator",
            ":9742");
    browser = new Browser();
  }

  @Test
  @Order(1)
  void aWarmedClaimIsWarmAndHasNoHitRatioYet() {
    plugin.run("warm", "data", "--pvc=data", "--parallelism=1").orFail();

    assertThat(plugin.run("explain", "data").orFail())
        .contains("no workload has read from it yet", "at most 48Mi (100%) is still cached")
        .doesNotContain("memlend warm");
    assertThat(plugin.json("top", "claims").at("/items/0").hasNonNull("hitRatio")).isFalse();
    open("claims/" + namespace + "/data");
    browser.awaitText(".tiles", "Still warm\n100%");
  }

  @Test
  @Order(2)
  void aJobsSavingsOutlastItAndAgreeEverywhere() throws IOException {
    var pod =
        new Workload(sandbox, "train", claim, volume)
            .running("cat /data/tree/*/* >/dev/null")
            .with("restartPolicy: Never")
            .manifest();
    var job =
        new JobBuilder()
            .withNewMetadata()
            .withName("train")
            .endMetadata()
            .withNewSpec()
            .withNewTemplate()
            .withNewMetadata()
            .withLabels(pod.getMetadata().getLabels())
            .endMetadata()
            .withSpec(pod.getSpec())
            .endTemplate()
            .endSpec();
    cluster.apply(namespace, job.build());
    cluster.kubectl(
        "wait", "job/train", "-n", namespace, "--for=condition=Complete", "--timeout=2m");
    assertThat(cluster.kubectl("logs", "job/train", "-n", namespace, "-c", "memlend"))
        .contains("The cache saved an estimated");
    cluster.kubectl("delete", "job/train", "-n", namespace);

    var row =
        eventually("the Job's savings")
            .until(() -> claim.get().getStatus().savings(), rows -> !rows.isEmpty())
            .getFirst();

    assertThat(row.workload()).isEqualTo(namespace + "/Job/train");
    assertThat(row.sparedBytes()).isGreaterThan(tree.bytes() / 2);
    assertThat(row.savedMillis()).isNotZero();
    var top = plugin.json("top", "claims").at("/items/0/savings");
    assertThat(top.get("calls").asLong()).isEqualTo(row.sparedCalls());
    String time = new Savings(top.get("seconds").asDouble(), 0, 0).duration();
    String calls = String.format(Locale.ROOT, "%,d", row.sparedCalls());
    assertThat(plugin.run("explain", "data").orFail())
        .containsPattern("Job/train +0 +1 +" + time + " +" + row.sparedCalls());
    open("claims/" + namespace + "/data");
    browser.awaitText(".workloads", "Job/train", time.replace("s", " s"), calls);
    browser.screenshot("claim");
    open("claims?search=" + namespace);
    browser.awaitText("tbody tr", time.replace("s", " s"), calls);
  }

  @Test
  @Order(3)
  void pagesThatANodeTookBackAreReclaimedAndNotCold() {
    var reader = new Workload(sandbox, "reader", claim, volume).start().awaitAgentsOf(claim);
    reader.read(tree);
    String node = claim.grants().keySet().iterator().next();
    open("nodes?search=" + node);

    try (var pressure = new MemoryPressure(sandbox, node)) {
      pressure.takeAllThatIsLendable();
      browser.awaitText("tbody tr", "Reclaiming");
      eventually("the grant to move").until(() -> !claim.grants().containsKey(node));
      reader.awaitAgentsOf(claim).read(tree);
    }

    open("claims/" + namespace + "/data");
    browser.awaitText(".findings", "Reclaimed");
    assertThat(browser.text(".findings")).doesNotContain("Cold", "unreachable");
    JsonNode top = plugin.json("top", "claims").at("/items/0");
    assertThat(top.get("cause").asText()).isEqualTo("Reclaimed");
    browser.awaitText(
        ".tiles", "Hit ratio\n" + Math.round(100 * top.get("hitRatio").asDouble()) + "%");

    reader.deleteWithin(Duration.ofMinutes(1));
    eventually("the deleted pod's savings")
        .until(
            () -> claim.get().getStatus().savings().getLast().workload().endsWith("/Pod/reader"));
  }

  @Test
  @Order(4)
  void eachMistakeIsNamedOnApplyInAnEventByDoctorAndInTheDashboard() {
    String misplaced = "the label memlend.dev/claim is on the Deployment and not on its pods";
    String misspelt = "Memlend has no label memlend.dev/cache";
    String missing = "there is no CacheClaim 'dtaa'";
    String tiny = "spec.size is 8 bytes";

    assertThat(deploy("misplaced", Map.of(Api.CLAIM_LABEL, "data"), Map.of())).contains(misplaced);
    assertThat(deploy("misspelt", Map.of(), Map.of("memlend.dev/cache", "data")))
        .contains(misspelt);
    assertThat(deploy("missing", Map.of(), Map.of(Api.CLAIM_LABEL, "dtaa"))).contains(missing);
    assertThat(deploy("right", Map.of(Api.CLAIM_LABEL, "data"), Map.of(Api.CLAIM_LABEL, "data")))
        .doesNotContain("memlend");
    assertThat(new Claim(sandbox, "tiny", "{size: 8}").tryApply().err()).contains(tiny, "8Gi");

    String[] all = {misplaced, misspelt, missing, tiny};
    eventually("the Events")
        .untilAsserted(
            () -> assertThat(cluster.kubectl("get", "events", "-n", namespace)).contains(all));
    eventually("doctor's lines")
        .untilAsserted(() -> assertThat(plugin.run("doctor").out()).contains(all));
    open("claims");
    browser.awaitText(".mistakes", all);
    assertThat(browser.text(".mistakes"))
        .contains(namespace + "/Deployment/missing")
        .doesNotContain("Deployment/right");
    cluster.kubectl("delete", "deployments", "--all", "-n", namespace);
    eventually("the mended ones to go")
        .until(() -> !browser.text(".mistakes").contains(namespace + "/Deployment/"));
  }

  @Test
  @Order(5)
  void pausedNodesLeaveAClaimWithNoMemoryAndAPodWithoutASidecarIsNamed() throws IOException {
    new Workload(sandbox, "bare", claim, volume)
        .annotated("memlend.dev/volumes", "other")
        .on("no-such-node")
        .submit();
    try {
      pauseAll(true);
      open("nodes");
      browser.awaitText("tbody tr", "Paused");
      open("claims/" + namespace + "/data");
      browser.awaitText(".findings", "No memory granted", "Pod not injected", "(bare)");
      open("claims");
      browser.awaitText(".tiles", "Time saved");
      browser.screenshot("overview");
    } finally {
      pauseAll(false);
    }
    assertThat(browser.consoleErrors()).isEmpty();
    sandbox.memlend().awaitPool();
  }

  private static void pauseAll(boolean paused) {
    for (var donor : sandbox.memlend().donors()) {
      cluster.kubectl(
          "patch",
          "memorydonor",
          donor.getMetadata().getName(),
          "--type=merge",
          "-p",
          "{\"spec\": {\"paused\": " + paused + "}}");
    }
  }

  /** Returns the warnings. Its pod is created, but never runs. */
  private static String deploy(String name, Map<String, String> own, Map<String, String> ofPods) {
    var spec = new Workload(sandbox, name, claim, volume).on("no-such-node").manifest().getSpec();
    var deployment =
        new DeploymentBuilder()
            .withNewMetadata()
            .withName(name)
            .withLabels(own)
            .endMetadata()
            .withNewSpec()
            .withNewSelector()
            .addToMatchLabels("app", name)
            .endSelector()
            .withNewTemplate()
            .withNewMetadata()
            .withLabels(ofPods)
            .addToLabels("app", name)
            .endMetadata()
            .withSpec(spec)
            .endTemplate()
            .endSpec();
    var result = cluster.trySend(deployment.build(), "apply", "-n", namespace);
    result.orFail();
    return result.err();
  }

  private static void open(String page) {
    browser.open("http://" + dashboard.address() + "/#/" + page);
  }
}
