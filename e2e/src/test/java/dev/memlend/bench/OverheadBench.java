package dev.memlend.bench;

import static dev.memlend.e2e.Waits.eventually;
import static dev.memlend.e2e.standalone.Daemon.memoryBytes;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.CgroupNode;
import dev.memlend.agent.HostReclaimCounts;
import dev.memlend.agent.WireClient;
import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.e2e.Checkout;
import dev.memlend.e2e.Metrics;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.CustomResourceDefinitionContext;
import io.fabric8.kubernetes.client.server.mock.KubernetesCrudDispatcher;
import io.fabric8.kubernetes.client.server.mock.KubernetesMockServer;
import io.fabric8.mockwebserver.Context;
import io.fabric8.mockwebserver.MockWebServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.regex.Pattern;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * The memory and idle CPU of {@code node-agent}, with the chart's JVM flags. The local cluster's
 * nodes are too small to lend 10Gi, so it runs on this machine, against a simulated API server.
 */
class OverheadBench {
  private static final Duration SETTLING = Duration.ofSeconds(20);
  private static final Duration IDLING = Duration.ofSeconds(30);

  /** Held here, as its level lasts only while it is reachable. */
  private static final Logger API_LOG = Logger.getLogger("io.fabric8.mockwebserver");

  /**
   * Each limit leaves little more to lend than is lent, which is when an agent looks most often.
   */
  @RegisterExtension static final Report REPORT = new Report();

  @ParameterizedTest
  @CsvSource({"1, 1792", "10, 11776"})
  void lending(int gibibytes, long limitMebibytes) throws Exception {
    // Memory that is held counts as taken, so it needs its room twice, and a larger reserve.
    long heldBytes = Holding.IS_ON ? ((long) gibibytes << 30) + (256 << 20) : 0;
    try (var node = new CgroupNode((limitMebibytes << 20) + heldBytes)) {
      measure(gibibytes, node);
    }
  }

  private void measure(int gibibytes, CgroupNode node) throws Exception {
    long bytes = (long) gibibytes << 30;
    API_LOG.setLevel(Level.WARNING);
    var donors = CustomResourceDefinitionContext.fromCustomResourceType(MemoryDonor.class);
    var dispatcher = new KubernetesCrudDispatcher(List.of(donors));
    var api =
        new KubernetesMockServer(
            new Context(), new MockWebServer(), new HashMap<>(), dispatcher, true);
    api.init(InetAddress.getLoopbackAddress(), 0);
    int metricsPort = freePort();
    Process agent = startAgent(api.getPort(), metricsPort, node);
    try (KubernetesClient admin = api.createClient()) {
      Endpoint endpoint = grant(admin, bytes);
      var beforeFilling = HostReclaimCounts.now();
      fill(endpoint, bytes);
      long filesWhenFilled = memoryBytes(agent, "RssFile");
      long whenFilled = memoryBytes(agent, "RssAnon") + filesWhenFilled;
      scrapeAsInTwoHours(metricsPort);
      Thread.sleep(SETTLING);
      // The compiler is still at work on the idle code at first, so two spans are given.
      double early = idlePercent(agent);
      double later = idlePercent(agent);
      // A host that reclaims takes the JVM's mapped files too, which would flatter the figure.
      long resident =
          memoryBytes(agent, "RssAnon") + Math.max(filesWhenFilled, memoryBytes(agent, "RssFile"));
      assertThat(HostReclaimCounts.now().roseSince(beforeFilling))
          .as("the host reclaimed lent memory; HOLD=1 prevents that")
          .isFalse();
      assertThat(Metrics.parse(scrape(metricsPort)).get("memlend_agent_lent_bytes"))
          .as("what is lent; the machine must have %dGi to spare", gibibytes)
          .isGreaterThanOrEqualTo(bytes);
      long allowed = 128 + (bytes >> 20) / 100;
      REPORT.atMost(
          gibibytes + "Gi lent: overhead, in MiB",
          (double) ((resident - bytes) >> 20),
          (double) allowed);
      REPORT.atMost(gibibytes + "Gi lent: idle CPU, in % of a core", Math.max(early, later), 1);
      System.out.printf(
          Locale.ROOT,
          "%dGi lent: overhead %d MiB (allowed: %d; just after the fill: %d),"
              + " idle CPU %.2f%% of a core, then %.2f%%%n",
          gibibytes,
          (resident - bytes) >> 20,
          allowed,
          (whenFilled - bytes) >> 20,
          early,
          later);
    } finally {
      agent.destroyForcibly().waitFor();
      api.destroy();
    }
  }

  private static double idlePercent(Process agent) throws InterruptedException {
    Duration before = agent.info().totalCpuDuration().orElseThrow();
    Thread.sleep(IDLING);
    Duration cpu = agent.info().totalCpuDuration().orElseThrow().minus(before);
    return 100.0 * cpu.toMillis() / IDLING.toMillis();
  }

  private static Endpoint grant(KubernetesClient admin, long bytes) {
    var node =
        new NodeBuilder().withNewMetadata().withName(WireClient.NODE).endMetadata().withNewStatus();
    admin.resource(node.addToCapacity("memory", new Quantity("1Ti")).endStatus().build()).create();
    var grant =
        new Grant("team/data", WireClient.CLAIM.toString(), (int) (bytes / Sizes.SLAB_BYTES), 4, 0);
    var donor = new MemoryDonor();
    donor.setMetadata(new ObjectMetaBuilder().withName(WireClient.NODE).build());
    donor.setSpec(
        new DonorSpec(
            false,
            null,
            null,
            List.of(grant),
            List.of(WireClient.ISSUER.verifyingKey().toString())));
    admin.resource(donor).create();
    var status =
        eventually("the agent to report")
            .until(() -> admin.resource(donor).get().getStatus(), found -> found != null);
    assertThat(Sizes.bytes(status.lendable())).as("lendable").isGreaterThanOrEqualTo(bytes);
    return Endpoint.parse(status.endpoint());
  }

  /** Keys take room too, so this many pages fill every segment of the grant. */
  private static void fill(Endpoint agent, long bytes) throws IOException {
    byte[] value = WireClient.value(1, PageKey.PAGE_BYTES);
    try (var client = WireClient.signedIn(agent, WireClient.CLAIM)) {
      for (long page = 0; page < bytes / value.length; page++) {
        assertThat(client.put(page, value)).isEqualTo(Status.OK);
        assertThat(client.get(page).status()).isEqualTo(Status.OK);
      }
    }
  }

  private static void scrapeAsInTwoHours(int port) throws IOException {
    for (int scrape = 0; scrape < 240; scrape++) {
      assertThat(scrape(port)).isNotEmpty();
    }
  }

  private static String scrape(int port) throws IOException {
    try (var page = URI.create("http://127.0.0.1:" + port + "/metrics").toURL().openStream()) {
      return new String(page.readAllBytes(), UTF_8);
    }
  }

  private static int freePort() throws IOException {
    try (var socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return socket.getLocalPort();
    }
  }

  /** As in a pod, it reaches the API server over TLS and has no kubeconfig. */
  private static Process startAgent(int apiPort, int metricsPort, CgroupNode node)
      throws IOException {
    var command =
        List.of(
            System.getProperty("java.home") + "/bin/java",
            "@" + Checkout.ROOT.resolve("cli/jvm.options"),
            Holding.MEMORY.jvmFlag(),
            "-jar",
            Checkout.ROOT.resolve("cli/target/memlend.jar").toString(),
            "node-agent",
            "--node=" + WireClient.NODE,
            "--listen=127.0.0.1:0",
            "--advertise-host=127.0.0.1",
            "--cgroup-root=/sys/fs/cgroup",
            "--metrics=127.0.0.1:" + metricsPort);
    var program = new ProcessBuilder(CgroupNode.within(node.root, command));
    Path chart = Checkout.ROOT.resolve("charts/memlend/templates/agent.yaml");
    program.environment().clear();
    program
        .environment()
        .putAll(
            Map.of(
                "KUBERNETES_MASTER",
                "https://localhost:" + apiPort,
                "KUBERNETES_TRUST_CERTIFICATES",
                "true",
                "KUBERNETES_AUTH_TRYKUBECONFIG",
                "false",
                "KUBERNETES_AUTH_TRYSERVICEACCOUNT",
                "false",
                "JDK_JAVA_OPTIONS",
                find("JDK_JAVA_OPTIONS[^{]+?value: (.+)", chart),
                "MALLOC_ARENA_MAX",
                find("MALLOC_ARENA_MAX, value: \"(\\d+)", chart)));
    return program
        .redirectOutput(ProcessBuilder.Redirect.DISCARD)
        .redirectError(ProcessBuilder.Redirect.INHERIT)
        .start();
  }

  private static String find(String pattern, Path file) throws IOException {
    return Pattern.compile(pattern)
        .matcher(Files.readString(file))
        .results()
        .findFirst()
        .orElseThrow()
        .group(1);
  }
}
