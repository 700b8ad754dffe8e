package dev.memlend.agent;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.memlend.agent.worker.BackgroundWorker;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
import dev.memlend.protocol.Backoff;
import io.fabric8.kubernetes.api.model.Status;
import io.fabric8.kubernetes.client.ConfigBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Follows the node's MemoryDonor and writes its status. Specs are applied on the informer's thread.
 * Connecting and reporting happen on a thread of its own, so a slow write delays no spec.
 */
final class DonorLink implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(DonorLink.class);

  /** From the usual pause between two rounds to the longest after failures. */
  static final Backoff PAUSES = new Backoff(Duration.ofSeconds(1), Duration.ofSeconds(10));

  private static final int REQUEST_TIMEOUT_MILLIS = 10_000;

  /** What a status is made from. While none of it changes, an idle agent need not make one. */
  private record StatusInputs(MemoryDonor donor, AgentSnapshot snapshot, Duration waited) {}

  private final KubernetesClient client;
  private final String node;
  private final NodeAgent agent;
  private final Backoff pauses;
  private final BackgroundWorker worker = new BackgroundWorker("agent-donor", this::runRound);

  /** The newest copy of the donor whose spec is in force. */
  private final AtomicReference<@Nullable MemoryDonor> applied = new AtomicReference<>();

  private volatile boolean closed;
  private Duration pause;
  private @Nullable SharedIndexInformer<MemoryDonor> informer;
  private @Nullable StatusInputs lastInputs;
  private long lastWrite = System.nanoTime() - StatusDamping.SLIGHT_CHANGE.toNanos();

  DonorLink(KubernetesClient client, String node, NodeAgent agent, Backoff pauses) {
    this.client = client;
    this.node = node;
    this.agent = agent;
    this.pauses = pauses;
    pause = pauses.first();
  }

  static KubernetesClient clientFor(ConfigBuilder api) {
    // Left to find kinds by itself, the client loads a class for every one in Kubernetes.
    var serialization = new KubernetesSerialization(new ObjectMapper(), false);
    serialization.registerKubernetesResource(MemoryDonor.class);
    serialization.registerKubernetesResource(Status.class);
    // The link retries by itself, with a fresh status each time.
    api.withRequestTimeout(REQUEST_TIMEOUT_MILLIS).withRequestRetryBackoffLimit(0);
    return new KubernetesClientBuilder()
        .withKubernetesSerialization(serialization)
        .withConfig(api.build())
        .build();
  }

  void start() {
    worker.start();
  }

  @Override
  public void close() {
    closed = true;
    worker.close();
    client.close();
  }

  private Duration runRound() {
    boolean wasFailing = !pause.equals(pauses.first());
    try {
      if (informer == null || informer.stopped().toCompletableFuture().isDone()) {
        informer = watch(nodeCapacityBytes());
      }
      report();
      if (wasFailing) {
        LOG.info("The API server answers again");
      }
      pause = pauses.first();
    } catch (RuntimeException e) {
      if (!wasFailing && !closed) {
        LOG.warn("Cannot follow MemoryDonor {}, and will keep trying: {}", node, e.getMessage());
      }
      pause = pauses.after(pause);
    }
    // The jitter keeps a cluster's agents from returning in step after an outage.
    long nanos = pause.toNanos();
    return Duration.ofNanos(ThreadLocalRandom.current().nextLong(nanos / 2, nanos));
  }

  private long nodeCapacityBytes() {
    var status = client.nodes().withName(node).require().getStatus();
    var memory = status == null ? null : status.getCapacity().get("memory");
    if (memory == null) {
      throw new KubernetesClientException("Node " + node + " has no memory capacity yet");
    }
    return Sizes.bytes(memory);
  }

  private SharedIndexInformer<MemoryDonor> watch(long capacityBytes) {
    var watcher = client.resources(MemoryDonor.class).withName(node).runnableInformer(0);
    watcher.addEventHandler(
        new ResourceEventHandler<>() {
          @Override
          public void onAdd(MemoryDonor donor) {
            apply(donor, capacityBytes);
          }

          @Override
          public void onUpdate(MemoryDonor before, MemoryDonor donor) {
            apply(donor, capacityBytes);
          }

          @Override
          public void onDelete(MemoryDonor donor, boolean stateUnknown) {
            apply(null, capacityBytes);
          }

          @Override
          public void onList(String resourceVersion, boolean remainedEmpty) {
            if (remainedEmpty) {
              apply(null, capacityBytes);
            }
          }
        });
    // Once it has started it retries by itself; until then, this class does.
    return watcher.exceptionHandler((started, _) -> started).run();
  }

  private void apply(@Nullable MemoryDonor donor, long capacityBytes) {
    if (!closed) {
      agent.apply(donor, capacityBytes);
      applied.set(donor);
      worker.wake();
    }
  }

  private void report() {
    var donor = applied.get();
    if (donor == null) {
      return;
    }
    var waited = StatusDamping.longestWaitWithin(Duration.ofNanos(System.nanoTime() - lastWrite));
    var inputs = new StatusInputs(donor, agent.snapshot(), waited);
    if (inputs.equals(lastInputs)) {
      return;
    }
    var status = inputs.snapshot().toStatus(donor, Instant.now());
    if (!StatusDamping.isDue(donor.getStatus(), status, waited)) {
      lastInputs = inputs;
      return;
    }
    var update = client.getKubernetesSerialization().clone(donor);
    update.setStatus(status);
    try {
      // It carries the resourceVersion, so it lands only on the very donor that was applied.
      applied.compareAndSet(donor, client.resource(update).updateStatus());
      lastWrite = System.nanoTime();
    } catch (KubernetesClientException e) {
      // The watch brings the newer donor, or word that there is none.
      if (e.getCode() != HttpURLConnection.HTTP_CONFLICT
          && e.getCode() != HttpURLConnection.HTTP_NOT_FOUND) {
        throw e;
      }
    }
  }
}
