package dev.memlend.agent;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.memlend.crds.MemoryDonor;
import dev.memlend.crds.Sizes;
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
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The agent's tie to the API server. Orders arrive on the informer's thread; connecting and
 * reporting happen on a thread of its own, so a slow write delays no order.
 */
final class DonorLink implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(DonorLink.class);

  private static final int REQUEST_TIMEOUT_MILLIS = 10_000;
  private static final long ROUND_MILLIS = 1000;
  private static final long LONGEST_RETRY_MILLIS = 10_000;

  /** Puts a donor's spec in force, or with null the lack of one. */
  interface SpecListener {
    void apply(@Nullable MemoryDonor donor, long nodeCapacityBytes);
  }

  /** What a status is made from. While none of it changes, an idle agent is spared the making. */
  private record StatusInputs(MemoryDonor donor, AgentSnapshot snapshot, Duration waited) {}

  private final KubernetesClient client;
  private final String node;
  private final SpecListener listener;
  private final Supplier<AgentSnapshot> snapshots;
  private final Thread thread =
      Thread.ofPlatform().name("agent-donor").daemon().unstarted(this::run);

  /** The newest copy of the donor whose spec is in force. */
  private final AtomicReference<@Nullable MemoryDonor> applied = new AtomicReference<>();

  private volatile boolean closed;
  private @Nullable SharedIndexInformer<MemoryDonor> informer;
  private @Nullable StatusInputs lastInputs;
  private long lastWrite = System.nanoTime() - StatusDamping.SLIGHT_CHANGE.toNanos();

  DonorLink(
      KubernetesClient client,
      String node,
      SpecListener listener,
      Supplier<AgentSnapshot> snapshots) {
    this.client = client;
    this.node = node;
    this.listener = listener;
    this.snapshots = snapshots;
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
    thread.start();
  }

  @Override
  public void close() {
    closed = true;
    thread.interrupt();
    client.close();
  }

  private void run() {
    long pauseMillis = ROUND_MILLIS;
    while (!closed) {
      try {
        if (informer == null || informer.stopped().toCompletableFuture().isDone()) {
          informer = watch(nodeCapacityBytes());
        }
        report();
        if (pauseMillis > ROUND_MILLIS) {
          LOG.info("The API server answers again");
        }
        pauseMillis = ROUND_MILLIS;
      } catch (RuntimeException e) {
        if (pauseMillis == ROUND_MILLIS && !closed) {
          LOG.warn("Cannot follow MemoryDonor {}, and will keep trying: {}", node, e.getMessage());
        }
        pauseMillis = Math.min(2 * pauseMillis, LONGEST_RETRY_MILLIS);
      }
      // The jitter keeps a cluster's agents from returning in step after an outage.
      long millis = ThreadLocalRandom.current().nextLong(pauseMillis / 2, pauseMillis);
      LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(millis));
    }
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
          public void onNothing() {
            apply(null, capacityBytes);
          }
        });
    // Once it has started it retries by itself; until then, this class does.
    return watcher.exceptionHandler((started, _) -> started).run();
  }

  private void apply(@Nullable MemoryDonor donor, long capacityBytes) {
    if (!closed) {
      listener.apply(donor, capacityBytes);
      applied.set(donor);
      LockSupport.unpark(thread);
    }
  }

  private void report() {
    var donor = applied.get();
    if (donor == null) {
      return;
    }
    var waited = StatusDamping.longestWaitWithin(Duration.ofNanos(System.nanoTime() - lastWrite));
    var inputs = new StatusInputs(donor, snapshots.get(), waited);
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
      // It carries the resourceVersion, so it lands only on the very donor that was obeyed.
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
