package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.operator.events.EventRecorder;
import dev.memlend.operator.events.PendingEvent;
import dev.memlend.operator.events.PodEvents;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.PoolWatch;
import dev.memlend.operator.pool.SlimStore;
import dev.memlend.protocol.VerifyingKey;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.api.config.ControllerConfigurationOverrider;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletionStage;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Joins the leader election, and as the leader plans and reconciles. */
public final class Reconcilers implements AutoCloseable {
  private final Controllers controllers;
  private final LeaderElection leadership;
  private final PoolWatch watch;
  private final Supplier<VerifyingKey> issuer;
  private final PodEvents podEvents;
  private final Supplier<Stream<PendingEvent>> mistakes;
  private final EventRecorder events;
  private final Timer planning;
  private final List<PlannedReconciler<?>> reconcilers = new ArrayList<>();
  private final Activity activity = new Activity();
  private @Nullable Planner planner;

  public Reconcilers(
      KubernetesClient client,
      String namespace,
      String leaseName,
      Duration leaseRetry,
      Controllers controllers,
      PoolWatch watch,
      Supplier<VerifyingKey> issuer,
      PodEvents podEvents,
      Supplier<Stream<PendingEvent>> mistakes,
      MeterRegistry registry) {
    this.controllers = controllers;
    this.watch = watch;
    this.issuer = issuer;
    this.podEvents = podEvents;
    this.mistakes = mistakes;
    events = new EventRecorder(client);
    leadership = new LeaderElection(client, namespace, leaseName, leaseRetry, watch::refresh);
    planning =
        Timer.builder("memlend.operator.plan")
            .description("Time to plan after a change")
            .register(registry);
    register(
        new AgentReconciler(),
        watch.agents,
        each -> each.settingNamespace(namespace).withLabelSelector(PoolWatch.AGENT_SELECTOR));
    register(new DonorReconciler(), watch.donors, _ -> {});
    register(new ClaimReconciler(), watch.claims, each -> each.withGenerationAware(false));
    register(new QuotaReconciler(), watch.quotas, each -> each.withGenerationAware(false));
    Gauge.builder("memlend.operator.leader", () -> leadership.isHeld() ? 1 : 0)
        .description("1 on the replica that reconciles")
        .register(registry);
  }

  private <R extends HasMetadata> void register(
      PlannedReconciler<R> reconciler,
      SlimStore<R> store,
      Consumer<ControllerConfigurationOverrider<R>> settings) {
    controllers.register(reconciler, store, settings);
    reconcilers.add(reconciler);
  }

  /** Call it once the controllers and the watch have started. */
  public void start() {

    watch.addListener(this::decide);
    leadership.start();
    var _ = leadership.lost().whenComplete((_, _) -> reconcilers.forEach(PlannedReconciler::halt));
  }

  public boolean isLeading() {
    return leadership.isHeld();
  }

  /** Fails when the lease is lost, after which the process must end. */
  public CompletionStage<Void> leadershipLost() {
    return leadership.lost();
  }

  private void decide(Pool pool) {
    Instant now = Instant.now();
    activity.observe(pool, now);
    if (!leadership.isHeld()) {
      return;
    }
    // A planner that failed half way is not used again.
    Planner current = planner == null ? new Planner(pool) : planner;
    planner = null;
    Plan plan = requireNonNull(planning.record(() -> current.planFor(pool, activity)));
    planner = current;
    var decision = new Decision(pool, plan, List.of(issuer.get().toString()), now);
    reconcilers.forEach(reconciler -> reconciler.follow(decision));
    pool.claims().stream().flatMap(ClaimStatuses::events).forEach(events::record);
    podEvents.in(pool, now).forEach(events::record);
    mistakes.get().forEach(events::record);
  }

  @Override
  public void close() {
    reconcilers.forEach(PlannedReconciler::halt);
    controllers.close();
    events.close();
    leadership.close();
  }
}
