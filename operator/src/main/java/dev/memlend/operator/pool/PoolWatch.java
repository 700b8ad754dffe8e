package dev.memlend.operator.pool;

import dev.memlend.crds.Api;
import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Follows the API and hands its listeners a new {@link Pool} after each burst of changes. */
public final class PoolWatch implements AutoCloseable {
  public static final String AGENT_SELECTOR =
      "app.kubernetes.io/name=memlend,app.kubernetes.io/component=agent";

  private static final Logger LOG = LoggerFactory.getLogger(PoolWatch.class);
  private static final Duration PAUSE = Duration.ofMillis(50);
  private static final long LIST_PAGE = 500;

  private final SharedIndexInformer<CacheClaim> claims;
  private final SharedIndexInformer<MemoryDonor> donors;
  private final SharedIndexInformer<Pod> agents;
  private final SharedIndexInformer<Pod> workloads;
  private final List<Consumer<Pool>> listeners = new CopyOnWriteArrayList<>();
  private final ArrayBlockingQueue<Boolean> changed = new ArrayBlockingQueue<>(1);
  private final Thread publisher =
      Thread.ofPlatform().name("pool-watch").daemon().unstarted(this::publish);
  private volatile Pool current = new Pool(List.of(), List.of(), List.of(), List.of());

  public PoolWatch(KubernetesClient client, String namespace) {
    claims =
        client
            .resources(CacheClaim.class)
            .inAnyNamespace()
            .withLimit(LIST_PAGE)
            .runnableInformer(0);
    donors = client.resources(MemoryDonor.class).withLimit(LIST_PAGE).runnableInformer(0);
    agents =
        client
            .pods()
            .inNamespace(namespace)
            .withLabelSelector(AGENT_SELECTOR)
            .withLimit(LIST_PAGE)
            .runnableInformer(0)
            .itemStore(SlimStore.ofPods());
    workloads =
        client
            .pods()
            .inAnyNamespace()
            .withLabel(Api.CLAIM_LABEL)
            .withLimit(LIST_PAGE)
            .runnableInformer(0)
            .itemStore(SlimStore.ofPods());
  }

  /** Returns once {@link #current} is complete. */
  public void start() {
    for (var informer : List.of(claims, donors, agents, workloads)) {
      informer.addEventHandler(new AnyChange());
      // By default an informer ends for good on some errors, and the pool would go stale unseen.
      informer.exceptionHandler((started, _) -> started).run();
    }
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
    return new Pool(
        claims.getStore().list(),
        donors.getStore().list(),
        agents.getStore().list(),
        workloads.getStore().list());
  }

  private void publish() {
    try {
      while (true) {
        changed.take();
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
    List.of(claims, donors, agents, workloads).forEach(SharedIndexInformer::close);
  }

  private final class AnyChange implements ResourceEventHandler<HasMetadata> {
    @Override
    public void onAdd(HasMetadata added) {
      refresh();
    }

    @Override
    public void onUpdate(HasMetadata before, HasMetadata after) {
      refresh();
    }

    @Override
    public void onDelete(HasMetadata deleted, boolean finalStateUnknown) {
      refresh();
    }
  }
}
