package dev.memlend.operator.reconcile;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElectionConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElector;
import java.io.IOException;
import java.time.Duration;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * This replica's part in the leader election. The SDK's own election ends the JVM when the lead
 * ends, even in a clean shutdown, and never gives the lease up.
 */
final class LeaderElection implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(LeaderElection.class);
  private static final Duration LEASE = Duration.ofSeconds(15);

  /**
   * A leader that cannot renew stops this long after its last renewal, before another may start.
   */
  private static final Duration RENEW_DEADLINE = Duration.ofSeconds(10);

  private final LeaderElector elector;
  private final CompletableFuture<Void> lost = new CompletableFuture<>();
  private CompletableFuture<?> election = new CompletableFuture<>();
  private volatile boolean elected;
  private volatile boolean closed;

  LeaderElection(
      KubernetesClient client,
      String namespace,
      String leaseName,
      Duration retry,
      Runnable onElected) {
    // Under its pod's name, a restarted container takes its own lease back without waiting.
    String identity =
        Objects.requireNonNullElseGet(
            System.getenv("POD_NAME"), () -> UUID.randomUUID().toString());
    Runnable lead =
        () -> {
          LOG.info("This replica leads");
          elected = true;
          onElected.run();
        };
    var config =
        new LeaderElectionConfigBuilder()
            .withName(leaseName)
            .withLock(new LocallyTimedLock(namespace, leaseName, identity))
            .withLeaseDuration(LEASE)
            .withRenewDeadline(RENEW_DEADLINE)
            .withRetryPeriod(retry)
            .withLeaderCallbacks(new LeaderCallbacks(lead, this::end, _ -> {}))
            .build();
    elector = client.leaderElector().withConfig(config).build();
  }

  void start() {
    election = elector.start();
    var _ = election.whenComplete((_, _) -> end());
  }

  boolean isHeld() {
    return elected && !closed && !lost.isDone();
  }

  /** Fails when the lease is lost. The plan in memory is void then, so the process must end. */
  CompletionStage<Void> lost() {
    return lost;
  }

  private void end() {
    if (!closed) {
      lost.completeExceptionally(new IOException("lost the leader's lease"));
    }
  }

  /** Cuts the lease to one second. Call it once nothing writes any more. */
  @Override
  public void close() {
    boolean wasHeld = isHeld();
    closed = true;
    election.cancel(true);
    try {
      if (wasHeld && elector.release()) {
        LOG.info("Released the leader's lease");
      }
    } catch (KubernetesClientException e) {
      LOG.warn("Cannot release the leader's lease, which ends by itself: {}", e.getMessage());
    }
  }
}
