package dev.memlend.operator.insight.savings;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.WorkloadSavings;
import dev.memlend.operator.pool.ClaimRef;
import dev.memlend.operator.pool.PodClaims;
import dev.memlend.operator.pool.PodQueries;
import dev.memlend.operator.pool.Pool;
import dev.memlend.protocol.Savings;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import java.net.HttpURLConnection;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * On the leader, adds each sidecar's termination message to its claims' statuses. It goes by the
 * change that it sees, so no pod counts twice, and one that ends while nobody leads is left out.
 */
public final class SavingsLedger implements ResourceEventHandler<Pod>, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(SavingsLedger.class);
  private static final int MAX_PENDING_CLAIMS = 20_000;
  private static final int ATTEMPTS = 8;

  private final KubernetesClient client;
  private final Supplier<Pool> pool;
  private final BooleanSupplier isLeading;
  private final Map<ClaimRef, List<WorkloadSavings>> pending = new ConcurrentHashMap<>();
  private final ScheduledExecutorService writer =
      Executors.newSingleThreadScheduledExecutor(
          Thread.ofPlatform().name("savings").daemon().factory());

  public SavingsLedger(KubernetesClient client, Supplier<Pool> pool, BooleanSupplier isLeading) {
    this.client = client;
    this.pool = pool;
    this.isLeading = isLeading;
    // The pods of a large Job end together, and so cost one write.
    var _ = writer.scheduleWithFixedDelay(this::writePending, 1, 1, TimeUnit.SECONDS);
  }

  @Override
  public void onUpdate(Pod before, Pod after) {
    if (isLeading.getAsBoolean()
        && !PodQueries.isWarming(after)
        && PodQueries.terminationMessageOf(before).isEmpty()) {
      PodQueries.terminationMessageOf(after)
          .ifPresent(message -> add(after, Savings.inMessage(message)));
    }
  }

  @Override
  public void onAdd(Pod pod) {
    // An earlier leader has counted it, if it has ended.
  }

  @Override
  public void onDelete(Pod pod, boolean finalStateUnknown) {
    // Kubelet reports a pod's end before it removes the pod.
  }

  private void add(Pod pod, Map<String, Savings> byCache) {
    var named = PodClaims.of(pod);
    String now = Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
    var byClaim = new HashMap<ClaimRef, Savings>();
    byCache.forEach((cache, saved) -> byClaim.merge(named.claimOf(cache), saved, Savings::plus));
    byClaim.forEach(
        (ref, saved) -> {
          boolean mayUse = pool.get().claimOpenTo(named.namespace(), ref).isPresent();
          if (mayUse && !saved.equals(Savings.NONE) && pending.size() < MAX_PENDING_CLAIMS) {
            pending.merge(
                ref,
                List.of(SavingsTable.rowOf(PodQueries.workloadOf(pod), 1, saved, now)),
                SavingsTable::sum);
          }
        });
  }

  private void writePending() {
    for (ClaimRef ref : List.copyOf(pending.keySet())) {
      try {
        write(ref, requireNonNull(pending.remove(ref)));
      } catch (KubernetesClientException e) {
        // It may have been written all the same, so it is not tried again.
        LOG.warn("Cannot record the savings of CacheClaim {}: {}", ref, e.getMessage());
      }
    }
  }

  private void write(ClaimRef ref, List<WorkloadSavings> rows) {
    for (int attempt = 1; ; attempt++) {
      CacheClaim claim =
          client
              .resources(CacheClaim.class)
              .inNamespace(ref.namespace())
              .withName(ref.name())
              .get();
      if (claim == null || claim.getStatus() == null) {
        return;
      }
      claim.setStatus(
          claim.getStatus().withSavings(SavingsTable.sum(claim.getStatus().savings(), rows)));
      try {
        client.resource(claim).updateStatus();
        return;
      } catch (KubernetesClientException e) {
        if (e.getCode() != HttpURLConnection.HTTP_CONFLICT || attempt == ATTEMPTS) {
          throw e;
        }
      }
    }
  }

  @Override
  public void close() {
    writer.close();
    writePending();
  }
}
