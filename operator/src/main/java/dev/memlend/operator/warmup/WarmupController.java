package dev.memlend.operator.warmup;

import dev.memlend.crds.CacheWarmup;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.SlimStore;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * On the leader, reconciles at intervals every warm-up that runs, or whose claim has changed.
 * Progress has to be polled anyway, and watching would mean caching the cluster's Jobs and PVCs.
 */
public final class WarmupController implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(WarmupController.class);
  private static final Duration POLL_INTERVAL = Duration.ofSeconds(2);
  private static final int WORKERS = 4;

  private final ExecutorService workers =
      Executors.newFixedThreadPool(WORKERS, Thread.ofVirtual().name("warmup-", 0).factory());
  private final Thread pollThread = Thread.ofVirtual().name("warmups").unstarted(this::pollLoop);
  private final SharedIndexInformer<CacheWarmup> informer;
  private final WarmupReconciler reconciler;
  private final Supplier<Pool> pool;
  private final BooleanSupplier isLeading;

  private WarmupController(
      KubernetesClient client, WarmupJob jobs, Supplier<Pool> pool, BooleanSupplier isLeading) {
    this.pool = pool;
    this.isLeading = isLeading;
    reconciler = new WarmupReconciler(client, jobs, new WorkerPoller(WorkerReport.PORT));
    informer =
        client
            .resources(CacheWarmup.class)
            .inAnyNamespace()
            .runnableInformer(0)
            .itemStore(SlimStore.ofOurs())
            .exceptionHandler((_, _) -> true);
  }

  /** Does not wait for the API server: nothing else in the operator depends on warm-ups. */
  public static WarmupController start(
      KubernetesClient client,
      String image,
      String pullPolicy,
      Supplier<Pool> pool,
      BooleanSupplier isLeading) {
    var warmups = new WarmupController(client, new WarmupJob(image, pullPolicy), pool, isLeading);
    var _ = warmups.informer.start();
    warmups.pollThread.start();
    return warmups;
  }

  private void pollLoop() {
    try {
      while (true) {
        var due =
            informer.getStore().list().stream()
                .filter(each -> each.getMetadata().getDeletionTimestamp() == null)
                .filter(each -> !WarmupReconciler.isFinished(each) || seemsToChange(each))
                .map(each -> Executors.callable(() -> reconcile(each)))
                .toList();
        var _ = workers.invokeAll(due);
        Thread.sleep(POLL_INTERVAL);
      }
    } catch (InterruptedException | RejectedExecutionException _) {
      // Closed.
    }
  }

  /** The pool costs no request but may lag, so the reconciler reads the claim again. */
  private boolean seemsToChange(CacheWarmup finished) {
    var claim = pool.get().claim(finished.getMetadata().getNamespace(), finished.getSpec().claim());
    var status = finished.getStatus();
    return !FinishedWarmup.next(finished, status, claim.orElse(null), Instant.now()).equals(status);
  }

  private void reconcile(CacheWarmup warmup) {
    try {
      if (isLeading.getAsBoolean()) {
        reconciler.reconcile(warmup);
      }
    } catch (RuntimeException e) {
      boolean wasStale =
          e instanceof KubernetesClientException error
              && (error.getCode() == HttpURLConnection.HTTP_CONFLICT
                  || error.getCode() == HttpURLConnection.HTTP_NOT_FOUND);
      if (!wasStale) {
        var metadata = warmup.getMetadata();
        LOG.warn(
            "Cannot reconcile CacheWarmup {}/{}: {}",
            metadata.getNamespace(),
            metadata.getName(),
            e.toString());
      }
    }
  }

  @Override
  public void close() {
    pollThread.interrupt();
    workers.shutdownNow();
    informer.close();
  }
}
