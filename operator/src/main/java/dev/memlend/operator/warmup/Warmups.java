package dev.memlend.operator.warmup;

import dev.memlend.crds.CacheWarmup;
import dev.memlend.operator.pool.Pool;
import dev.memlend.operator.pool.SlimStore;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * On the leader, visits every unfinished or newly outdated warm-up in rounds. Progress has to be
 * polled anyway, and watching would mean caching the cluster's Jobs and PVCs.
 */
public final class Warmups implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Warmups.class);
  private static final Duration PAUSE = Duration.ofSeconds(2);
  private static final int AT_ONCE = 4;

  private final WorkerPoll poll = new WorkerPoll();
  private final ExecutorService visits =
      Executors.newFixedThreadPool(AT_ONCE, Thread.ofVirtual().name("warmup-", 0).factory());
  private final Thread rounds = Thread.ofVirtual().name("warmups").unstarted(this::goRound);
  private final SharedIndexInformer<CacheWarmup> informer;
  private final WarmupReconciler reconciler;
  private final Supplier<Pool> pool;
  private final BooleanSupplier isLeading;

  private Warmups(
      KubernetesClient client, WarmupJob jobs, Supplier<Pool> pool, BooleanSupplier isLeading) {
    this.pool = pool;
    this.isLeading = isLeading;
    reconciler = new WarmupReconciler(client, jobs, poll);
    informer =
        client
            .resources(CacheWarmup.class)
            .inAnyNamespace()
            .runnableInformer(0)
            .itemStore(SlimStore.ofOurs())
            .exceptionHandler((_, _) -> true);
  }

  /** Does not wait for the API server: nothing else in the operator depends on warm-ups. */
  public static Warmups start(
      KubernetesClient client,
      String image,
      String pullPolicy,
      Supplier<Pool> pool,
      BooleanSupplier isLeading) {
    var warmups = new Warmups(client, new WarmupJob(image, pullPolicy), pool, isLeading);
    var _ = warmups.informer.start();
    warmups.rounds.start();
    return warmups;
  }

  private void goRound() {
    try {
      while (true) {
        var due =
            informer.getStore().list().stream()
                .filter(each -> each.getMetadata().getDeletionTimestamp() == null)
                .filter(each -> !WarmupReconciler.isFinished(each) || seemsOutdated(each))
                .map(each -> Executors.callable(() -> visit(each)))
                .toList();
        var _ = visits.invokeAll(due);
        Thread.sleep(PAUSE);
      }
    } catch (InterruptedException | RejectedExecutionException _) {
      // Closed.
    }
  }

  /** The pool costs no request but may lag, so the reconciler reads the claim again. */
  private boolean seemsOutdated(CacheWarmup finished) {
    return pool.get()
        .claim(finished.getMetadata().getNamespace(), finished.getSpec().claim())
        .filter(claim -> Outdated.appliesTo(finished.getStatus(), claim))
        .isPresent();
  }

  private void visit(CacheWarmup warmup) {
    try {
      if (isLeading.getAsBoolean()) {
        reconciler.reconcile(warmup);
      }
    } catch (RuntimeException e) {
      boolean wasOvertaken =
          e instanceof KubernetesClientException refusal
              && (refusal.getCode() == HttpURLConnection.HTTP_CONFLICT
                  || refusal.getCode() == HttpURLConnection.HTTP_NOT_FOUND);
      if (!wasOvertaken) {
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
    rounds.interrupt();
    visits.shutdownNow();
    informer.close();
    poll.close();
  }
}
