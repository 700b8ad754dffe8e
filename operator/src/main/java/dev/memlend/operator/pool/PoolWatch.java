package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.FilterWatchListDeletable;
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

  private final List<SharedIndexInformer<? extends HasMetadata>> sources = new ArrayList<>();
  private final Informers informers;
  private final List<Consumer<Pool>> listeners = new CopyOnWriteArrayList<>();
  private final ArrayBlockingQueue<Boolean> changed = new ArrayBlockingQueue<>(1);
  private final Thread publisher =
      Thread.ofPlatform().name("pool-watch").daemon().unstarted(this::publish);
  private volatile Pool current = new Pool(List.of());

  /** It starts and closes the informers, with any that others have added by then. */
  public PoolWatch(KubernetesClient client, String namespace, Informers informers) {
    this.informers = informers;
    follow("CacheClaims", client.resources(CacheClaim.class).inAnyNamespace(), SlimStore.ofOurs());
    follow("CacheQuotas", client.resources(CacheQuota.class).inAnyNamespace(), SlimStore.ofOurs());
    follow("MemoryDonors", client.resources(MemoryDonor.class), SlimStore.ofOurs());
    follow("nodes", client.nodes(), SlimStore.ofNodes());
    follow(
        "agents",
        client.pods().inNamespace(namespace).withLabelSelector(AGENT_SELECTOR),
        SlimStore.ofPods());
    follow(
        "cached pods",
        client.pods().inAnyNamespace().withLabel(Api.CLAIM_LABEL),
        SlimStore.ofPods());
  }

  private <R extends HasMetadata> void follow(
      String name, FilterWatchListDeletable<R, ?, ?> resources, SlimStore<R> store) {
    sources.add(informers.add(name, resources, store));
  }

  /** Returns once {@link #current} is complete. */
  public void start() {
    sources.forEach(source -> source.addEventHandler(new AnyChange()));
    informers.start();
    current = snapshot();
    publisher.start();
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
    sources.forEach(source -> resources.addAll(source.getStore().list()));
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

  private final class AnyChange implements ResourceEventHandler<HasMetadata> {
    @Override
    public void onAdd(HasMetadata added) {
      refresh();
    }

    @Override
    public void onUpdate(HasMetadata before, HasMetadata after) {
      // Nodes report all the time.
      if (!(before instanceof Node was
          && after instanceof Node is
          && NodeInfo.of(was).equals(NodeInfo.of(is)))) {
        refresh();
      }
    }

    @Override
    public void onDelete(HasMetadata deleted, boolean finalStateUnknown) {
      refresh();
    }
  }
}
