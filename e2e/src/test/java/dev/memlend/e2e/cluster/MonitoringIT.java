package dev.memlend.e2e.cluster;

import static dev.memlend.e2e.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.JsonNode;
import dev.memlend.crds.CacheClaim;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Command;
import dev.memlend.operator.report.Cause;
import dev.memlend.operator.report.Explanation;
import dev.memlend.operator.report.ReportClient;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** A pod keeps reading twice what its claim holds, and each way of looking shows that. */
class MonitoringIT {
  @RegisterExtension static final Sandbox sandbox = Sandbox.restricted();
  @TempDir static Path folder;

  private static final long MI = 1 << 20;
  private static final String SYSTEM = Installation.NAMESPACE;
  private static final Cluster cluster = sandbox.cluster();

  private static Prometheus prometheus;
  private static Claim claim;
  private static RunningPod pod;

  @BeforeAll
  static void readTooMuch() throws IOException {
    claim = new Claim(sandbox, "small", "{size: 128Mi, localCache: 4Mi}").apply();
    var volume = Volume.create(sandbox, "data");
    volume.writeTree("tree", 256);
    String loop = "while cat /data/tree/*/* >/dev/null; do sleep 0.3; done & " + Workload.IDLE;
    pod = new Workload(sandbox, "reader", claim, volume).running(loop).start();
    pod.awaitAgentsOf(claim);
    prometheus = new Prometheus(cluster, folder);
  }

  @AfterAll
  static void stopPrometheus() {
    if (prometheus != null) {
      prometheus.close();
    }
  }

  @Test
  void aTenantIsToldWhyReadsMissAndWhatSizeWouldDo() throws IOException {
    String namespace = sandbox.namespace();
    cluster.kubectl(
        "create", "rolebinding", "tenant", "-n", namespace, "--clusterrole=view", "--user=tenant");
    var config = Config.fromKubeconfig(Path.of(cluster.settings().kubeconfig()).toFile());
    config.setImpersonateUsername("tenant");
    try (var client = new KubernetesClientBuilder().withConfig(config).build()) {
      var reports = new ReportClient(client, SYSTEM);
      var claims = client.resources(CacheClaim.class).inNamespace(namespace);
      CacheClaim own =
          eventually("the tenant's rights")
              .ignoreExceptions()
              .until(claims.withName("small")::get, Objects::nonNull);
      eventually("the claim to be found too small")
          .untilAsserted(
              () -> {
                Explanation why = reports.explain(own);
                assertThat(why.claim().cause()).as("%s", why).isEqualTo(Cause.TOO_SMALL);
                assertThat(why.curve()).isNotEmpty();
                assertThat(hitRatioAt(128 * MI, why))
                    .isCloseTo(why.claim().hitRatio(), within(0.2));
                assertThat(why.curve().getLast().hitRatio())
                    .isGreaterThan(hitRatioAt(128 * MI, why) + 0.25);
                assertThat(why.notes()).noneMatch(note -> note.contains("no figures"));
              });
      assertThat(reports.claims(List.of(own)).getFirst().total().volumeBytes()).isPositive();

      own.getMetadata().setUid(UUID.randomUUID().toString());
      assertThat(reports.claims(List.of(own))).isEmpty();
      assertThatThrownBy(() -> reports.explain(own)).hasMessageContaining("not known");
    }
    assertThat(cluster.tryKubectl(forward("deploy/memlend-operator", "tenant")).err())
        .contains("forbidden");
  }

  @Test
  void eachReplicaShowsTheWholeClusterToAViewerAndNothingToPods() throws Exception {
    String binding = sandbox.namespace();
    cluster.kubectl(
        "create",
        "rolebinding",
        binding,
        "-n",
        SYSTEM,
        "--role=memlend-dashboard",
        "--user=viewer");
    sandbox.onCleanUp(() -> cluster.kubectl("delete", "rolebinding", binding, "-n", SYSTEM));
    for (Pod replica : sandbox.memlend().pods("operator")) {
      String[] kubectl =
          Stream.concat(
                  Stream.of("kubectl", "--kubeconfig=" + cluster.settings().kubeconfig()),
                  Stream.of(forward("pod/" + replica.getMetadata().getName(), "viewer")))
              .toArray(String[]::new);
      try (var dashboard = new LocalServer(folder, kubectl)) {
        assertThat(dashboard.get("/")).contains("<title>Memlend");
        eventually("every node's memory, and the claim's reads")
            .untilAsserted(() -> assertShowsAll(dashboard));
      }
      String connect = "nc -w 2 " + replica.getStatus().getPodIP() + " %s </dev/null";
      assertThat(pod.trySh(connect.replace("%s", "10250")).err()).doesNotContain("can't connect");
      assertThat(pod.trySh(connect.replace("%s", "9742")).exitCode()).isNotZero();
    }
  }

  @Test
  void prometheusHasDataForEveryPanelAndRule() throws Exception {
    List<String> panels = prometheus.grafanaDashboard().findValuesAsText("expr");
    assertThat(panels).hasSizeGreaterThan(20);
    for (String panel : panels) {
      String query =
          panel
              .replaceAll("\\$__(rate_interval|range)", "1m")
              .replace("$namespace", sandbox.namespace())
              .replace("$claim", claim.name())
              .replace("$node", ".*");
      eventually(query)
          .untilAsserted(() -> assertThat(prometheus.values(query)).anyMatch(Double::isFinite));
    }
    // A rule on a metric that nothing exports would never fire, and never fail.
    var selectors = Pattern.compile("(memlend_\\w+|\\bup)(\\{[^}]*})?");
    for (JsonNode rule : prometheus.api("rules").at("/groups/0/rules")) {
      assertThat(rule.get("health").asText()).as("%s", rule).isEqualTo("ok");
      for (var selector : selectors.matcher(rule.get("query").asText()).results().toList()) {
        assertThat(prometheus.values(selector.group())).as(selector.group()).isNotEmpty();
      }
    }
    assertThat(
            Command.run("promtool", "check", "rules", prometheus.rulesFile().toString()).orFail())
        .contains("SUCCESS");
    Path cases = Checkout.ROOT.resolve("e2e/src/test/resources/alerts-test.yaml");
    Command.run("promtool", "test", "rules", cases.toString()).orFail();
  }

  @Test
  void metricsAreNamedByPrometheusConventions() {
    var pages = new ArrayList<>(List.of(sandbox.namespace() + "/pods/reader:9741"));
    for (String component : List.of("operator", "agent", "node-plugin")) {
      String name = sandbox.memlend().pods(component).getFirst().getMetadata().getName();
      pages.add(SYSTEM + "/pods/" + name + ":9740");
    }
    for (String page : pages) {
      String metrics =
          cluster.kubectl("get", "--raw", "/api/v1/namespaces/" + page + "/proxy/metrics");
      assertThat(metrics.lines()).allMatch(line -> line.matches("(# \\w+ )?(memlend|jvm)_.*"));
      var lint = Command.run(new ProcessBuilder("promtool", "check", "metrics"), metrics + "\n");
      assertThat(lint.out() + lint.err()).as("complaints about %s", page).isBlank();
    }
  }

  private static void assertShowsAll(LocalServer dashboard) throws Exception {
    dashboard.get("/api/overview");
    assertThat(dashboard.json("/api/nodes").get("rows"))
        .hasSameSizeAs(sandbox.memlend().donors())
        .allSatisfy(
            node -> {
              assertThat(node.get("usedBytes").asLong()).isPositive();
              assertThat(node.get("freeBytes").asLong())
                  .isBetween(1L, node.get("capacityBytes").asLong());
            });
    JsonNode shown =
        dashboard.json("/api/claim?name=" + sandbox.namespace() + "/small").get("explanation");
    assertThat(shown.get("holders").findValuesAsText("node"))
        .containsExactlyInAnyOrderElementsOf(claim.grants().keySet());
    assertThat(shown.at("/claim/perSecond/volumeBytes").asLong()).isPositive();
    assertThat(shown.at("/claim/latency/volume").asDouble()).isPositive();
  }

  private static String[] forward(String target, String user) {
    return new String[] {"port-forward", "-n", SYSTEM, target, ":9742", "--as=" + user};
  }

  private static double hitRatioAt(long bytes, Explanation why) {
    return why.curve().stream().filter(size -> size.bytes() == bytes).findAny().get().hitRatio();
  }
}
