package dev.memlend.operator.reconcile;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.inbound.SimpleInboundEventSource;
import java.net.HttpURLConnection;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A reconciler of one kind of resource toward the latest decision. Grants depend on all claims and
 * donors at once, so one planner decides, and wakes the reconcilers of whatever differs from its
 * plan.
 */
abstract class PlannedReconciler<R extends HasMetadata> implements Reconciler<R> {
  private final SimpleInboundEventSource<R> wakeUps = new SimpleInboundEventSource<>();
  private volatile @Nullable Decision latest;
  private volatile boolean halted;

  /** By UID, the versions that a write has just replaced. */
  private final Cache<String, String> replaced =
      Caffeine.newBuilder().expireAfterWrite(Duration.ofSeconds(10)).build();

  abstract Stream<R> needingUpdate(Decision decision);

  abstract UpdateControl<R> reconcile(R resource, Decision decision, KubernetesClient client);

  final void follow(Decision decision) {
    latest = decision;
    needingUpdate(decision).map(ResourceID::fromResource).forEach(wakeUps::propagateEvent);
  }

  /** Starts no further write. */
  final void halt() {
    halted = true;
  }

  /**
   * Makes a write that is locked to the version seen. It is left out if an earlier one replaced
   * that version. If another writer got in first, its change brings a new decision.
   */
  final void writeOnce(R seen, Runnable write) {
    ObjectMeta metadata = seen.getMetadata();
    if (metadata.getResourceVersion().equals(replaced.getIfPresent(metadata.getUid()))) {
      return;
    }
    try {
      write.run();
    } catch (KubernetesClientException e) {
      if (e.getCode() != HttpURLConnection.HTTP_CONFLICT
          && e.getCode() != HttpURLConnection.HTTP_NOT_FOUND) {
        throw e;
      }
    }
    replaced.put(metadata.getUid(), metadata.getResourceVersion());
  }

  @Override
  public final UpdateControl<R> reconcile(R resource, Context<R> context) {
    Decision decision = latest;
    return decision == null || halted
        ? UpdateControl.noUpdate()
        : reconcile(resource, decision, context.getClient());
  }

  @Override
  public final List<EventSource<?, R>> prepareEventSources(EventSourceContext<R> context) {
    return List.of(wakeUps);
  }
}
