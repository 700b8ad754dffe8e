package dev.memlend.operator.pool;

import static java.util.concurrent.TimeUnit.SECONDS;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.KubernetesResourceList;
import io.fabric8.kubernetes.api.model.ListOptionsBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.Watcher;
import io.fabric8.kubernetes.client.WatcherException;
import io.fabric8.kubernetes.client.dsl.FilterWatchListDeletable;
import io.fabric8.kubernetes.client.dsl.Watchable;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Runs informers, and notices when one no longer hears of changes. */
public final class Informers implements AutoCloseable {
  public static final long LIST_PAGE = 500;
  private static final Duration CHECK_INTERVAL = Duration.ofSeconds(20);

  /** A watch is sent what it has missed at once. */
  private static final int PROBE_SECONDS = 1;

  private record Followed(
      String name,
      Watchable<? extends HasMetadata> resources,
      Supplier<@Nullable String> version,
      WatchLiveness liveness) {}

  private final List<Followed> all = new ArrayList<>();
  private final List<SharedIndexInformer<?>> own = new ArrayList<>();
  private final CompletableFuture<Void> failed = new CompletableFuture<>();
  private final Thread checker =
      Thread.ofVirtual().name("watch-check").unstarted(this::keepChecking);

  /** Call it before {@link #start}. */
  public <R extends HasMetadata> SharedIndexInformer<R> add(
      String name, FilterWatchListDeletable<R, ?, ?> resources, SlimStore<R> store) {
    var informer = resources.withLimit(LIST_PAGE).runnableInformer(0).itemStore(store);
    own.add(informer);
    all.add(new Followed(name, resources, informer::lastSyncResourceVersion, new WatchLiveness()));
    return informer;
  }

  /** Only checks the watch of a controller's informer, which fills that store. */
  <R extends HasMetadata> void check(
      String name,
      FilterWatchListDeletable<R, ? extends KubernetesResourceList<R>, ?> resources,
      SlimStore<R> store) {
    var version =
        new StoreVersion(
            store::changes,
            () ->
                resources
                    .list(new ListOptionsBuilder().withLimit(1L).build())
                    .getMetadata()
                    .getResourceVersion());
    all.add(new Followed(name, resources, version, new WatchLiveness()));
  }

  /** Returns once every store is complete. */
  public void start() {
    // By default an informer ends for good on some errors, and its store would go stale unseen.
    own.forEach(each -> each.exceptionHandler((started, _) -> started).run());
    checker.start();
  }

  /**
   * Fails when a watch is dead. The process must then end, as its other watches may be dead too.
   */
  public CompletionStage<Void> failed() {
    return failed;
  }

  private void keepChecking() {
    try {
      while (true) {
        Thread.sleep(CHECK_INTERVAL);
        for (var each : all) {
          String version = each.version.get();
          if (version != null
              && each.liveness.isDead(version, since -> hasChanged(each.resources, since))) {
            failed.completeExceptionally(
                new IOException("the watch on " + each.name + " no longer reports their changes"));
          }
        }
      }
    } catch (InterruptedException _) {
      // Closed.
    }
  }

  /** False if the API server cannot tell: a restart would not help then. */
  private static <R extends HasMetadata> boolean hasChanged(
      Watchable<R> resources, String version) {
    var changed = new CompletableFuture<Boolean>();
    var watcher =
        new Watcher<R>() {
          @Override
          public void eventReceived(Watcher.Action action, R resource) {
            changed.complete(action != Watcher.Action.BOOKMARK && action != Watcher.Action.ERROR);
          }

          @Override
          public void onClose(WatcherException cause) {
            changed.complete(false);
          }
        };
    try (var _ =
        resources.watch(new ListOptionsBuilder().withResourceVersion(version).build(), watcher)) {
      return changed.completeOnTimeout(false, PROBE_SECONDS, SECONDS).join();
    } catch (KubernetesClientException _) {
      return false;
    }
  }

  @Override
  public void close() {
    checker.interrupt();
    own.forEach(SharedIndexInformer::close);
  }
}
