package dev.memlend.operator;

import dev.memlend.operator.credentials.SecretSynchronizer;
import dev.memlend.operator.events.PodEvents;
import dev.memlend.operator.http.Route;
import dev.memlend.operator.http.TlsServer;
import dev.memlend.operator.injection.ApiNamespaceLookup;
import dev.memlend.operator.injection.SidecarSettings;
import dev.memlend.operator.injection.Webhook;
import dev.memlend.operator.injection.WebhookProbe;
import dev.memlend.operator.insight.dashboard.ClusterMonitor;
import dev.memlend.operator.insight.dashboard.Dashboard;
import dev.memlend.operator.insight.savings.SavingsLedger;
import dev.memlend.operator.insight.scrape.PoolInventory;
import dev.memlend.operator.mistakes.MistakeWatch;
import dev.memlend.operator.placement.ApiCallers;
import dev.memlend.operator.placement.PlacementService;
import dev.memlend.operator.pool.Informers;
import dev.memlend.operator.pool.PoolGauges;
import dev.memlend.operator.pool.PoolWatch;
import dev.memlend.operator.reconcile.Controllers;
import dev.memlend.operator.reconcile.Reconcilers;
import dev.memlend.operator.warmup.WarmupController;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.PlacementRequest;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.ServiceSpec;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.OperatorException;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;

/** One replica. Each serves the webhook and placements; only the leader reconciles. */
public final class MemlendOperator implements AutoCloseable {
  /** The name of the Service, Secret, Lease and webhook configuration. The chart must agree. */
  private static final String NAME = "memlend-operator";

  /** The Service that also leads to replicas that are not ready. */
  private static final String STARTUP_SERVICE = NAME + "-startup";

  /** How often a replica tries to take or renew the lease. */
  private static final Duration LEASE_RETRY = Duration.ofSeconds(2);

  private final KubernetesClient client;
  private final Informers informers = new Informers();
  private final PoolWatch watch;
  private final WebhookProbe probe;
  private final Deque<Runnable> closers = new ArrayDeque<>();
  private CompletionStage<Void> ended = new CompletableFuture<>();

  private MemlendOperator(KubernetesClient client, String namespace) {
    this.client = client;
    watch = new PoolWatch(client, namespace, informers);
    probe = new WebhookProbe(client, namespace);
    List.<Runnable>of(client::close, watch::close, probe::close).forEach(closers::push);
  }

  public static MemlendOperator start(OperatorConfig config, MeterRegistry registry)
      throws IOException {
    var operator = new MemlendOperator(new KubernetesClientBuilder().build(), config.namespace());
    try {
      operator.startParts(config, registry);
      return operator;
    } catch (KubernetesClientException | OperatorException e) {
      operator.close();
      String cause = e.getCause() == null ? "" : " (" + e.getCause() + ")";
      throw new IOException(
          "cannot start in namespace " + config.namespace() + ": " + e.getMessage() + cause, e);
    } catch (IOException | RuntimeException e) {
      operator.close();
      throw e;
    }
  }

  private void startParts(OperatorConfig config, MeterRegistry registry) throws IOException {
    String namespace = config.namespace();
    Endpoint address = serviceAddress(namespace);
    var hosts =
        List.of(
            address.host(),
            NAME + "." + namespace + ".svc",
            STARTUP_SERVICE + "." + namespace + ".svc");
    var secret =
        new SecretSynchronizer(client, namespace, NAME, hosts, config.certificateLifetime());
    closers.push(secret::close);
    secret.start(watch::refresh);
    var namespaces = new ApiNamespaceLookup(client, informers, watch::current);
    var placements =
        new PlacementService(
            new ApiCallers(client),
            watch::current,
            secret::current,
            InstantSource.system(),
            PlacementRequest.LONGEST_WAIT);

    var webhook =
        new Webhook(
            namespaces,
            () ->
                new SidecarSettings(
                    config.image(),
                    config.imagePullPolicy(),
                    address,
                    secret.current().authorityPem(),
                    config.imagePullSecrets(),
                    config.rdmaResource()),
            registry);
    var mistakes = new MistakeWatch(client, informers, watch::current);
    var controllers = new Controllers(client);
    var reconcilers =
        new Reconcilers(
            client,
            namespace,
            NAME,
            LEASE_RETRY,
            controllers,
            watch,
            () -> secret.current().issuer().verifyingKey(),
            new PodEvents(pod -> skipReasonOf(pod, webhook)),
            mistakes::events,
            registry);
    closers.push(reconcilers::close);
    var warmups =
        WarmupController.register(
            client,
            controllers,
            watch,
            config.image(),
            config.imagePullPolicy(),
            reconcilers::isLeading);
    var ledger = new SavingsLedger(client, watch::current, reconcilers::isLeading);
    closers.push(ledger::close);
    watch.addPodHandler(ledger);
    controllers.start();
    watch.start();
    watch.addListener(placements::wakeOutdated);
    var routes = new ArrayList<Route>(List.of(webhook.route(), placements.route()));
    routes.addAll(startMonitor(config, mistakes).routes());
    closers.push(
        TlsServer.start(config.listen(), () -> secret.current().tls(), routes, registry)::close);
    probe.start();

    reconcilers.start();
    warmups.start();
    ended =
        CompletableFuture.anyOf(
                reconcilers.leadershipLost().toCompletableFuture(),
                informers.failed().toCompletableFuture())
            .thenRun(() -> {});
    registerGauges(secret, registry);
    PoolGauges.register(watch::current, registry);
  }

  private ClusterMonitor startMonitor(OperatorConfig config, MistakeWatch mistakes)
      throws IOException {
    var monitor = ClusterMonitor.start(new PoolInventory(watch::current, mistakes::problems));
    closers.push(monitor::close);
    if (config.dashboardPort().isPresent()) {
      closers.push(Dashboard.start(config.dashboardPort().getAsInt(), monitor)::close);
    }
    return monitor;
  }

  /** Sidecars get the ClusterIP, so that they need no DNS. */
  private Endpoint serviceAddress(String namespace) throws IOException {
    var service = client.services().inNamespace(namespace).withName(NAME).get();
    if (service == null) {
      throw new IOException("Service " + namespace + "/" + NAME + " does not exist");
    }
    ServiceSpec spec = service.getSpec();
    return new Endpoint(spec.getClusterIP(), spec.getPorts().getFirst().getPort());
  }

  /** The pool's copy of the pod is too slim to judge. */
  private Optional<String> skipReasonOf(Pod slim, Webhook webhook) {
    var pods = client.pods().inNamespace(slim.getMetadata().getNamespace());
    return Optional.ofNullable(pods.withName(slim.getMetadata().getName()).get())
        .flatMap(webhook::skipReasonOf);
  }

  private void registerGauges(SecretSynchronizer secret, MeterRegistry registry) {
    Gauge.builder(
            "memlend.operator.certificate.expiry.timestamp",
            () -> secret.current().expiry().getEpochSecond())
        .baseUnit("seconds")
        .description("When the serving certificate ends")
        .register(registry);
    Gauge.builder(
            "memlend.operator.uninjected.pods", () -> PodEvents.uninjected(watch.current()).count())
        .description("Labelled pods that run without a sidecar")
        .register(registry);
  }

  /** True once the API server has been seen to call the webhook. */
  public boolean isReady() {
    return probe.wasReached();
  }

  /** Fails if this replica loses the leadership or a watch, after which it must be closed. */
  public CompletionStage<Void> ended() {
    return ended;
  }

  @Override
  public void close() {
    while (!closers.isEmpty()) {
      closers.pop().run();
    }
  }
}
