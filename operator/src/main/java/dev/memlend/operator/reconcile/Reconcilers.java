package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.operator.events.Events;
import dev.memlend.operator.events.PodNotices;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.PoolWatch;
import dev.memlend.protocol.VerifyingKey;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.javaoperatorsdk.operator.Operator;
import io.javaoperatorsdk.operator.api.config.LeaderElectionConfigurationBuilder;
import io.javaoperatorsdk.operator.processing.retry.GenericRetry;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.io.IOException;
import java.time.Instant;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Stands for election, and as the leader plans and reconciles. */
public final class Reconcilers implements AutoCloseable {
  private final Operator operator;
  private final PoolWatch watch;
  private final Supplier<VerifyingKey> issuer;
  private final Timer planning;
  private final PodNotices podNotices;
  private final Events events;
  private final AgentReconciler agents = new AgentReconciler();
  private final DonorReconciler donors = new DonorReconciler();
  private final ClaimReconciler claims = new ClaimReconciler(InstantSource.system());
  private final CompletableFuture<Void> deposed = new CompletableFuture<>();
  private volatile boolean leading;
  private volatile @Nullable Plan plan;

  public Reconcilers(
      KubernetesClient client,
      String namespace,
      String leaseName,
      PoolWatch watch,
      Supplier<VerifyingKey> issuer,
      PodNotices podNotices,
      MeterRegistry registry) {
    this.podNotices = podNotices;
    events = new Events(client);
    this.watch = watch;
    this.issuer = issuer;
    planning =
        Timer.builder("memlend.operator.plan")
            .description("Time to plan after a change")
            .register(registry);
    var election =
        LeaderElectionConfigurationBuilder.aLeaderElectionConfiguration(leaseName)
            .withLeaseNamespace(namespace)
            .withLeaderCallbacks(new LeaderCallbacks(this::lead, this::stepDown, _ -> {}))
            .build();
    operator =
        new Operator(
            settings ->
                settings
                    .withKubernetesClient(client)
                    .withCloseClientOnStop(false)
                    .withConcurrentReconciliationThreads(16)
                    .withLeaderElectionConfiguration(election));
    var retry =
        new GenericRetry()
            .setInitialInterval(500)
            .setMaxInterval(30_000)
            .setMaxAttempts(Integer.MAX_VALUE);
    operator.register(
        agents,
        each ->
            each.withRetry(retry)
                .settingNamespace(namespace)
                .withLabelSelector(PoolWatch.AGENT_SELECTOR));
    operator.register(donors, each -> each.withRetry(retry));
    operator.register(claims, each -> each.withRetry(retry).withGenerationAware(false));
    Gauge.builder("memlend.operator.leader", () -> leading ? 1 : 0)
        .description("1 on the replica that reconciles")
        .register(registry);
  }

  public void start() {
    operator.start();
    watch.addListener(this::decide);
  }

  /**
   * Fails when the lease is lost. The SDK cannot stand for election again, so the process must end.
   */
  public CompletionStage<Void> deposed() {
    return deposed;
  }

  private void lead() {
    leading = true;
    watch.refresh();
  }

  private void stepDown() {
    leading = false;
    deposed.completeExceptionally(new IOException("lost the leader's lease"));
  }

  private void decide(Pool pool) {
    if (!leading) {
      return;
    }
    Plan next = requireNonNull(planning.record(() -> Plan.of(pool, plan)));
    plan = next;
    var decision = new Decision(pool, next, List.of(issuer.get().toString()));
    List.of(agents, donors, claims).forEach(reconciler -> reconciler.follow(decision));
    podNotices.in(pool, Instant.now()).forEach(events::tell);
  }

  @Override
  public void close() {
    operator.stop();
    events.close();
  }
}
