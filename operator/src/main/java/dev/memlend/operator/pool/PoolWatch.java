package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.CacheWarmup;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Follows the API and hands its listeners the latest {@link Pool} after each burst of changes. */
public final class PoolWatch implements AutoCloseable {
  public static final String AGENT_SELECTOR =
      "app.kubernetes.io/name=memlend,app.kubernetes.io/component=agent";

  private static final Logger LOG = LoggerFactory.getLogger(PoolWatch.class);
  private static final Duration PAUSE = Duration.ofMillis(50);

  /** Claims go idle with time alone, and a write that failed is tried again. */
  private static final Duration RESYNC_INTERVAL = Duration.ofSeconds(2);

  // The controllers' own informers fill these five, so that nothing is watched twice.
  public final SlimStore<CacheClaim> claims = SlimStore.ofOurs();
  public final SlimStore<CacheQuota> quotas = SlimStore.ofOurs();
  public final SlimStore<CacheWarmup> warmups = SlimStore.ofOurs();
  public final SlimStore<MemoryDonor> donors = SlimStore.ofOurs();
  public final SlimStore<Pod> agents = SlimStore.ofPods();

  private final SlimStore<Node> nodes = SlimStore.ofNodes();
  private final SlimStore<Pod> pods = SlimStore.ofPods();
  private final SharedIndexInformer<Pod> cachedPods;
  private final Informers informers;
  private final List<Consumer<Pool>> listeners = new CopyOnWriteArrayList<>();
  private final ArrayBlockingQueue<Boolean> changed = new ArrayBlockingQueue<>(1);
  private final Thread publisher =
      Thread.ofPlatform().name("pool-watch").daemon().unstarted(this::publish);
  private volatile Pool current = new Pool(List.of());

  /** It starts and closes the informers, with any that others have added by then. */
  public PoolWatch(KubernetesClient client, String namespace, Informers informers) {
    this.informers = informers;
    informers.check("CacheClaims", client.resources(CacheClaim.class).inAnyNamespace(), claims);
    informers.check("CacheQuotas", client.resources(CacheQuota.class).inAnyNamespace(), quotas);
    informers.check("CacheWarmups", client.resources(CacheWarmup.class).inAnyNamespace(), warmups);
    informers.check("MemoryDonors", client.resources(MemoryDonor.class), donors);
    informers.check(
        "agents", client.pods().inNamespace(namespace).withLabelSelector(AGENT_SELECTOR), agents);
    informers.add("nodes", client.nodes(), nodes).addEventHandler(new NodeChanges());
    cachedPods =
        informers.add(
            "cached pods", client.pods().inAnyNamespace().withLabel(Api.CLAIM_LABEL), pods);
    List.of(claims, quotas, warmups, donors, agents, pods)
        .forEach(store -> store.onChange(this::refresh));
  }

  /** Call it once the controllers have started. It returns once {@link #current} is complete. */
  public void start() {
    informers.start();
    current = snapshot();
    publisher.start();
  }

  /** For what a pool can miss, such as the last state of a pod that is deleted. */
  public void addPodHandler(ResourceEventHandler<Pod> handler) {
    cachedPods.addEventHandler(handler);
  }

  public Pool current() {
    return current;
  }

  /** Listeners run one at a time, on one thread, after {@link #current} has changed. */
  public void addListener(Consumer<Pool> listener) {
    listeners.add(listener);
    refresh();
  }

  /** Calls the listeners again, for a change that is not in the pool itself. */
  public void refresh() {
    var _ = changed.offer(true);
  }

  private Pool snapshot() {
    var resources = new ArrayList<HasMetadata>();
    List.of(claims, quotas, warmups, donors, nodes, agents, pods)
        .forEach(store -> store.values().forEach(resources::add));
    return current.next(resources);
  }

  private void publish() {
    try {
      while (true) {
        var _ = changed.poll(RESYNC_INTERVAL.toMillis(), TimeUnit.MILLISECONDS);
        try {
          current = snapshot();
          listeners.forEach(listener -> listener.accept(current));
        } catch (RuntimeException e) {
          LOG.error("Cannot act on the pool's state; trying again", e);
          Thread.sleep(Duration.ofSeconds(5));
          refresh();
        }
        Thread.sleep(PAUSE);
      }
    } catch (InterruptedException _) {
      // Closed.
    }
  }

  @Override
  public void close() {
    publisher.interrupt();
    informers.close();
  }

  private final class NodeChanges implements ResourceEventHandler<Node> {
    @Override
    public void onAdd(Node added) {
      refresh();
    }

    @Override
    public void onUpdate(Node before, Node after) {
      // Nodes report all the time.
      if (!NodeInfo.of(before).equals(NodeInfo.of(after))) {
        refresh();
      }
    }

    @Override
    public void onDelete(Node deleted, boolean finalStateUnknown) {
      refresh();
    }
  }
}
