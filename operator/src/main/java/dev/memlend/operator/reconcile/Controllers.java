package dev.memlend.operator.reconcile;

import dev.memlend.operator.pool.Informers;
import dev.memlend.operator.pool.SlimStore;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.Operator;
import io.javaoperatorsdk.operator.api.config.ControllerConfigurationOverrider;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.processing.retry.GenericRetry;
import java.util.function.Consumer;

/** Runs reconcilers. Every replica does, since their informers also fill its pool. */
public final class Controllers implements AutoCloseable {
  private final Operator operator;

  public Controllers(KubernetesClient client) {
    operator =
        new Operator(
            settings ->
                settings
                    .withKubernetesClient(client)
                    .withCloseClientOnStop(false)
                    .withConcurrentReconciliationThreads(16));
  }

  /** Its informer keeps the resources in that store. */
  public <R extends HasMetadata> void register(
      Reconciler<R> reconciler,
      SlimStore<R> store,
      Consumer<ControllerConfigurationOverrider<R>> settings) {
    var retry =
        new GenericRetry()
            .setInitialInterval(500)
            .setMaxInterval(30_000)
            .setMaxAttempts(Integer.MAX_VALUE);
    operator.register(
        reconciler,
        each ->
            settings.accept(
                each.withItemStore(store)
                    .withRetry(retry)
                    .withInformerListLimit(Informers.LIST_PAGE)));
  }

  /** Returns once every store is complete. */
  public void start() {
    operator.start();
  }

  @Override
  public void close() {
    operator.stop();
  }
}
