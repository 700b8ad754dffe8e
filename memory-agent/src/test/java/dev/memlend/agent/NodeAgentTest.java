package dev.memlend.agent;

import static dev.memlend.agent.FakeKernel.GIB;
import static dev.memlend.agent.FakeKernel.MIB;
import static dev.memlend.agent.WireClient.CLAIM;
import static dev.memlend.agent.WireClient.NODE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.memlend.agent.headroom.Headroom;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.DonorStatus;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.protocol.Backoff;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.Config;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.Resource;
import io.fabric8.kubernetes.client.dsl.base.CustomResourceDefinitionContext;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.fabric8.kubernetes.client.server.mock.KubernetesCrudDispatcher;
import io.fabric8.kubernetes.client.server.mock.KubernetesMockServer;
import io.fabric8.mockwebserver.Context;
import io.fabric8.mockwebserver.MockWebServer;
import io.fabric8.mockwebserver.http.MockResponse;
import io.fabric8.mockwebserver.http.RecordedRequest;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.io.IOException;
import java.net.InetAddress;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NodeAgentTest {
  private static final Duration TIMEOUT = Duration.ofMinutes(2);
  private static final byte[] PAGE = WireClient.value(1, PageKey.PAGE_BYTES);
  private static final List<Grant> ONE_SLAB =
      List.of(new Grant("team/data", CLAIM.toString(), 1, 4, 0));
  private static final List<String> KEYS =
      List.of("not a key", WireClient.ISSUER.verifyingKey().toString());

  /** Held here, as its level lasts only while it is reachable. */
  private static final Logger MOCK_LOG = Logger.getLogger("io.fabric8.mockwebserver");

  @TempDir Path folder;
  private final SimpleMeterRegistry registry = new SimpleMeterRegistry();
  private final AtomicBoolean down = new AtomicBoolean();
  private final AtomicInteger refusals = new AtomicInteger();
  private KubernetesMockServer api;
  private KubernetesClient admin;
  private FakeKernel kernel;
  private NodeAgent agent;

  @BeforeEach
  void startApi() {
    MOCK_LOG.setLevel(Level.WARNING);
    var donors = CustomResourceDefinitionContext.fromCustomResourceType(MemoryDonor.class);
    var dispatcher =
        new KubernetesCrudDispatcher(List.of(donors)) {
          @Override
          public MockResponse dispatch(RecordedRequest request) {
            if (down.get()) {
              refusals.incrementAndGet();
              return new MockResponse().setResponseCode(503);
            }
            return super.dispatch(request);
          }
        };
    api =
        new KubernetesMockServer(
            new Context(), new MockWebServer(), new HashMap<>(), dispatcher, false);
    api.init(InetAddress.getLoopbackAddress(), 0);
    admin = client();
    var node = new NodeBuilder().withNewMetadata().withName(NODE).endMetadata().withNewStatus();
    admin.resource(node.addToCapacity("memory", new Quantity("8Gi")).endStatus().build()).create();
    kernel = new FakeKernel(folder, 2);
    kernel.root.holds(-1, 2 * GIB, 0, 0);
  }

  @AfterEach
  void stop() {
    agent.close();
    admin.close();
    api.destroy();
  }

  @Test
  void itServesItsGrantsAndReportsTheirUse() throws IOException {
    createDonor();
    startAgent();
    var status = awaitStatus(_ -> true);
    assertThat(status.endpoint()).isEqualTo("[fd00::1]:" + agent.endpoint().port());
    assertThat(Sizes.bytes(status.lendable())).isEqualTo(4 * GIB);
    assertThat(Readiness.isTrueIn(status.conditions())).isTrue();
    try (var client = WireClient.signedIn(agent.endpoint(), CLAIM)) {
      for (int page = 0; page < 1200; page++) {
        client.put(page, PAGE);
      }
      await().atMost(TIMEOUT).until(() -> lentBytes() == Sizes.SLAB_BYTES);
      assertThat(client.get(0).status()).isEqualTo(Status.MISS);
      assertThat(client.get(1199).bytes()).isEqualTo(PAGE);

      status = change("{\"maxLend\":\"1Gi\"}");
      assertThat(Sizes.bytes(status.lendable())).isEqualTo(GIB);
      long used = status.usage().getFirst().usedBytes();
      assertThat(used).isBetween(930L * PAGE.length, 992L * PAGE.length);
      assertThat(status.usage())
          .containsExactly(
              new ClaimUsage(CLAIM.toString(), used, 1, 1, 1200L * PAGE.length, false));

      assertThat(change("{\"grants\":null}").usage()).isEmpty();
      assertThat(lentBytes()).isZero();
      assertThat(client.put(1, PAGE)).isEqualTo(Status.NO_ROOM);
    }
  }

  @Test
  void theDonorsReserveAndPauseOverrideTheFlags() throws IOException {
    createDonor();
    startAgent();
    assertThat(Sizes.bytes(change("{\"reserve\":\"5Gi\"}").lendable())).isEqualTo(GIB);
    putOnePage();
    var paused = change("{\"paused\":true}");
    assertThat(Sizes.bytes(paused.lendable())).isZero();
    assertThat(paused.conditions().getFirst().getReason()).isEqualTo("Paused");
    assertThat(lentBytes()).isZero();
    assertThat(Sizes.bytes(change("{\"paused\":false}").lendable())).isEqualTo(GIB);
  }

  @Test
  void itShrinksWhileTheApiServerIsDownAndReportsWhenItIsBack() throws IOException {
    createDonor();
    down.set(true);
    startAgent();
    assertThat(agent.isReady()).isTrue();
    await().atMost(TIMEOUT).until(() -> refusals.get() > 0);
    down.set(false);
    awaitStatus(_ -> true);

    down.set(true);
    refusals.set(0);
    putOnePage();
    kernel.root.holds(-1, 8 * GIB - 100 * MIB, 0, 0);
    await().atMost(TIMEOUT).until(() -> lentBytes() == 0 && refusals.get() > 0);
    down.set(false);
    awaitStatus(status -> Sizes.bytes(status.lendable()) == 0);
  }

  @Test
  void itOutlivesItsDonor() throws IOException {
    startAgent();
    createDonor();
    awaitStatus(_ -> true);
    putOnePage();
    donor().delete();
    await().atMost(TIMEOUT).until(() -> lentBytes() == 0);
    createDonor();
    awaitStatus(_ -> true);
    putOnePage();
  }

  @Test
  void itLendsNothingWhileItCannotMeasure() throws IOException {
    createDonor();
    startAgent();
    awaitStatus(_ -> true);
    putOnePage();
    FakeKernel.write(kernel.root.folder.resolve("memory.stat"), "");
    var status = awaitStatus(each -> !Readiness.isTrueIn(each.conditions()));
    assertThat(status.conditions().getFirst().getMessage()).contains("memory.stat has no anon");
    assertThat(lentBytes()).isZero();
  }

  private void startAgent() throws IOException {
    var listen = new Endpoint("127.0.0.1", 0);
    var config =
        new NodeAgent.Config(
            NODE, listen, "fd00::1", kernel.mount, OptionalLong.of(2 * GIB), OptionalLong.empty());
    var headroom = Headroom.ofNode(kernel.roots(), config.cgroupRoot());
    var pauses = new Backoff(Duration.ofMillis(50), Duration.ofMillis(200));
    agent = new NodeAgent(config, headroom, client(), pauses, registry);
  }

  private KubernetesClient client() {
    return DonorLink.clientFor(
        new ConfigBuilder(Config.empty()).withMasterUrl("http://127.0.0.1:" + api.getPort()));
  }

  private void createDonor() {
    var donor = new MemoryDonor();
    donor.setMetadata(new ObjectMetaBuilder().withName(NODE).build());
    donor.setSpec(new DonorSpec(false, null, null, ONE_SLAB, KEYS));
    admin.resource(donor).create();
  }

  private Resource<MemoryDonor> donor() {
    return admin.resources(MemoryDonor.class).withName(NODE);
  }

  /** Returns the status that first answers the change. */
  private DonorStatus change(String spec) {
    var changed = donor().patch(PatchContext.of(PatchType.JSON_MERGE), "{\"spec\":" + spec + "}");
    return awaitStatus(
        status -> status.observedGeneration() == changed.getMetadata().getGeneration());
  }

  private DonorStatus awaitStatus(Predicate<DonorStatus> wanted) {
    return await()
        .pollInterval(Duration.ofMillis(20))
        .atMost(TIMEOUT)
        .until(() -> donor().get().getStatus(), status -> status != null && wanted.test(status));
  }

  private void putOnePage() throws IOException {
    try (var client = WireClient.signedIn(agent.endpoint(), CLAIM)) {
      assertThat(client.put(1, PAGE)).isEqualTo(Status.OK);
    }
  }

  private long lentBytes() {
    return (long) registry.get("memlend.agent.lent.bytes").gauge().value();
  }
}
