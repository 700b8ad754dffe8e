package dev.memlend.operator.reconcile;

import static dev.memlend.operator.FakeApi.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Readiness;
import dev.memlend.operator.FakeApi;
import dev.memlend.operator.events.PodEvents;
import dev.memlend.operator.pool.Informers;
import dev.memlend.operator.pool.PoolWatch;
import dev.memlend.operator.pool.Resources;
import dev.memlend.protocol.Secret;
import dev.memlend.protocol.VerifyingKey;
import io.fabric8.kubernetes.api.model.Event;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.Resource;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Runs the leader against an API server, and plays the one agent. */
class ReconcilersTest {
  private static final VerifyingKey ISSUER = Secret.generate().issuerKey().verifyingKey();

  @RegisterExtension final FakeApi api = new FakeApi();
  private final KubernetesClient client = api.client();
  private final PoolWatch watch = new PoolWatch(client, "system", new Informers());
  private final Resource<MemoryDonor> donor = client.resources(MemoryDonor.class).withName("node1");
  private final Resource<Lease> lease = client.leases().inNamespace("system").withName("lead");
  private Reconcilers reconcilers;

  @BeforeEach
  void lead() {
    api.create(Resources.node(1));
    api.create(
        Resources.agent(1)
            .edit()
            .editMetadata()
            .withNamespace("system")
            .addToLabels("app.kubernetes.io/name", "memlend")
            .addToLabels("app.kubernetes.io/component", "agent")
            .endMetadata()
            .build());
    var controllers = new Controllers(client);
    reconcilers =
        new Reconcilers(
            client,
            "system",
            "lead",
            Duration.ofMillis(100),
            controllers,
            watch,
            () -> ISSUER,
            new PodEvents(_ -> Optional.empty()),
            Stream::empty,
            new SimpleMeterRegistry());
    controllers.start();
    watch.start();
    reconcilers.start();
    eventually().until(() -> donor.get() != null);
  }

  @AfterEach
  void stop() {
    reconcilers.close();
    watch.close();
  }

  private void report() {
    MemoryDonor now = donor.get();
    now.setStatus(
        Resources.donor(1, "256Mi", 0, now.getMetadata().getGeneration().intValue()).getStatus());
    client.resource(now).updateStatus();
  }

  private void awaitSlabs(Integer... slabs) {
    eventually()
        .untilAsserted(
            () ->
                assertThat(donor.get().getSpec().grants())
                    .extracting(Grant::slabs)
                    .containsExactly(slabs));
  }

  private void awaitEvents(String... reasons) {
    eventually()
        .untilAsserted(
            () ->
                assertThat(client.v1().events().inNamespace("team").list().getItems())
                    .extracting(Event::getReason)
                    .containsExactlyInAnyOrder(reasons));
  }

  @Test
  void grantsAndStatusesFollowAClaimThroughItsLife() {
    assertThat(donor.get().getMetadata().getOwnerReferences().getFirst().getName())
        .isEqualTo("node1");
    assertThat(donor.get().getSpec().issuerKeys()).containsExactly(ISSUER.toString());
    report();
    eventually().until(() -> watch.current().lendableSlabs() == 4);
    var claim = client.resource(api.create(Resources.claim("size: 1Gi")));
    awaitSlabs(4);
    report();
    awaitEvents("PartlyGranted");

    api.answer("PATCH .*/memorydonors/node1", 500, _ -> "");
    long patches = api.count("PATCH .*/memorydonors/node1");
    var quota = client.resource(api.create(Resources.quota("totalSize: 128Mi")));
    eventually().until(() -> api.count("PATCH .*/memorydonors/node1") > patches);
    api.answerAsUsual();
    awaitSlabs(2);
    report();
    awaitEvents("PartlyGranted", "QuotaExceeded");
    assertThat(claim.get().getStatus().granted()).hasToString("128Mi");
    eventually().until(() -> quota.get().getStatus() != null);
    assertThat(quota.get().getStatus().totalSize()).hasToString("1Gi");
    assertThat(Readiness.isTrueIn(quota.get().getStatus().conditions())).isFalse();

    claim.delete();
    awaitSlabs();
    eventually().until(() -> quota.get().getStatus().conditions(), Readiness::isTrueIn);
    assertThat(api.count("POST .*/events")).isEqualTo(2);

    reconcilers.close();
    assertThat(lease.get().getSpec().getLeaseDurationSeconds())
        .as("seconds that the lease lasts after a clean stop")
        .isEqualTo(1);
    assertThat(reconcilers.leadershipLost().toCompletableFuture()).isNotDone();
  }

  @Test
  void eachKindIsWatchedOnce() {
    for (String kind :
        List.of("cacheclaims", "cachequotas", "memorydonors", "namespaces/system/pods")) {
      assertThat(api.count("GET .*/" + kind + "\\?.*watch=true.*")).as(kind).isEqualTo(1);
    }
  }

  @Test
  void podsAreReportedUntilAnotherReplicaTakesTheLease() {
    api.create(Resources.workload("", "phase: Running"));
    awaitEvents("NotInjected");
    Pod restarted =
        Resources.workload(
            "initContainers: [{name: memlend}]",
            "initContainerStatuses: [{name: memlend, restartCount: 1, state: {running: {startedAt: '%s'}}}]"
                .formatted(Instant.now()));
    restarted.getMetadata().setName("restarted");
    api.create(restarted);
    awaitEvents("NotInjected", "SidecarRestarted");
    assertThat(PodEvents.uninjected(watch.current())).hasSize(1);

    // An edit would name the version that it read, and so lose to a renewal in between.
    lease.patch(
        PatchContext.of(PatchType.JSON_MERGE), "{\"spec\": {\"holderIdentity\": \"another\"}}");
    eventually()
        .until(reconcilers.leadershipLost().toCompletableFuture()::isCompletedExceptionally);
    reconcilers.close();
    assertThat(lease.get().getSpec().getHolderIdentity()).isEqualTo("another");
  }
}
