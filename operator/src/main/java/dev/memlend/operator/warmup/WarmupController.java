package dev.memlend.operator.warmup;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.PoolWatch;
import dev.memlend.operator.reconcile.Controllers;
import io.fabric8.kubernetes.api.model.batch.v1.Job;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.api.config.informer.InformerEventSourceConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.inbound.SimpleInboundEventSource;
import io.javaoperatorsdk.operator.processing.event.source.informer.InformerEventSource;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;

/**
 * On the leader, reconciles a warm-up when it, its Job or its claim changes. One that has not
 * finished is also looked at again and again, since its pods have to be asked for their progress.
 */
public final class WarmupController implements Reconciler<CacheWarmup> {
  private static final Duration PROGRESS_INTERVAL = Duration.ofSeconds(2);

  private final SimpleInboundEventSource<CacheWarmup> wakeUps = new SimpleInboundEventSource<>();

  /** Asking pods can take seconds, and grants must not wait for these threads. */
  private final Semaphore workers = new Semaphore(4);

  private final WarmupReconciler reconciler;
  private final PoolWatch watch;
  private final BooleanSupplier isLeading;
  private boolean wasLeading;
  private Instant nextCheck = Instant.MIN;

  private WarmupController(
      WarmupReconciler reconciler, PoolWatch watch, BooleanSupplier isLeading) {
    this.reconciler = reconciler;
    this.watch = watch;
    this.isLeading = isLeading;
  }

  public static WarmupController register(
      KubernetesClient client,
      Controllers controllers,
      PoolWatch watch,
      String image,
      String pullPolicy,
      BooleanSupplier isLeading) {
    var reconciler =
        new WarmupReconciler(
            client, new WarmupJob(image, pullPolicy), new WorkerPoller(WorkerReport.PORT));
    var controller = new WarmupController(reconciler, watch, isLeading);
    controllers.register(controller, watch.warmups, _ -> {});
    return controller;
  }

  /** Call it once the controllers and the watch have started. */
  public void start() {
    watch.addListener(this::wakeThoseDue);
  }

  @Override
  public List<EventSource<?, CacheWarmup>> prepareEventSources(
      EventSourceContext<CacheWarmup> context) {
    var jobs =
        InformerEventSourceConfiguration.from(Job.class, CacheWarmup.class)
            .withLabelSelector(Api.WARMUP_LABEL)
            .build();
    return List.of(wakeUps, new InformerEventSource<>(jobs, context));
  }

  @Override
  public UpdateControl<CacheWarmup> reconcile(CacheWarmup warmup, Context<CacheWarmup> context) {
    if (!isLeading.getAsBoolean()) {
      return UpdateControl.noUpdate();
    }
    var job =
        context
            .getSecondaryResourcesAsStream(Job.class)
            .filter(each -> each.getMetadata().getName().equals(WarmupJob.nameOf(warmup)))
            .findAny();
    boolean isSettled = tryReconcile(warmup, job);
    return isSettled
        ? UpdateControl.noUpdate()
        : UpdateControl.<CacheWarmup>noUpdate().rescheduleAfter(PROGRESS_INTERVAL);
  }

  /** Returns whether the warm-up is now known to be finished. */
  private boolean tryReconcile(CacheWarmup warmup, Optional<Job> job) {
    if (!workers.tryAcquire()) {
      return false;
    }
    try {
      return reconciler.reconcile(warmup, job).completionTime() != null;
    } catch (KubernetesClientException e) {
      // The informer was behind.
      if (e.getCode() == HttpURLConnection.HTTP_CONFLICT
          || e.getCode() == HttpURLConnection.HTTP_NOT_FOUND) {
        return false;
      }
      throw e;
    } finally {
      workers.release();
    }
  }

  /** A new leader takes up those that run. */
  private void wakeThoseDue(Pool pool) {
    Instant now = Instant.now();
    if (!isLeading.getAsBoolean() || now.isBefore(nextCheck)) {
      return;
    }
    pool.warmups().stream()
        .filter(
            each ->
                WarmupReconciler.isFinished(each) ? seemsToChange(each, pool, now) : !wasLeading)
        .map(ResourceID::fromResource)
        .forEach(wakeUps::propagateEvent);
    wasLeading = true;
    nextCheck = now.plusSeconds(1);
  }

  /** The pool costs no request but may lag, so the reconciler reads the claim again. */
  private static boolean seemsToChange(CacheWarmup finished, Pool pool, Instant now) {
    var claim = pool.claim(finished.getMetadata().getNamespace(), finished.getSpec().claim());
    var status = finished.getStatus();
    return !FinishedWarmup.next(finished, status, claim.orElse(null), now).equals(status);
  }
}
