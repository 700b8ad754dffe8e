package dev.memlend.operator.reconcile;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.inbound.SimpleInboundEventSource;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A reconciler of one kind of resource toward the latest decision. Grants depend on all claims and
 * donors at once, so one planner decides, and wakes the reconcilers of what is out of line.
 */
abstract class PlannedReconciler<R extends HasMetadata> implements Reconciler<R> {
  private final SimpleInboundEventSource<R> wakeUps = new SimpleInboundEventSource<>();
  private volatile @Nullable Decision latest;

  abstract Stream<R> outOfLine(Decision decision);

  abstract UpdateControl<R> reconcile(R resource, Decision decision, KubernetesClient client);

  final void follow(Decision decision) {
    latest = decision;
    outOfLine(decision).map(ResourceID::fromResource).forEach(wakeUps::propagateEvent);
  }

  @Override
  public final UpdateControl<R> reconcile(R resource, Context<R> context) {
    Decision decision = latest;
    return decision == null
        ? UpdateControl.noUpdate()
        : reconcile(resource, decision, context.getClient());
  }

  @Override
  public final List<EventSource<?, R>> prepareEventSources(EventSourceContext<R> context) {
    return List.of(wakeUps);
  }
}
