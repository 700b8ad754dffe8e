package dev.memlend.operator.reconcile;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.CustomResource;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Writes the statuses that the latest decision calls for, each at the version that it saw. */
abstract class StatusReconciler<R extends CustomResource<?, S>, S> extends PlannedReconciler<R> {
  record Change<R, S>(R seen, S status) {}

  private final Supplier<R> blank;

  /** By UID. */
  private volatile Map<String, Change<R, S>> due = Map.of();

  StatusReconciler(Supplier<R> blank) {
    this.blank = blank;
  }

  abstract List<Change<R, S>> changes(Decision decision);

  @Override
  final Stream<R> needingUpdate(Decision decision) {
    List<Change<R, S>> changes = changes(decision);
    due =
        changes.stream()
            .collect(
                Collectors.toMap(change -> change.seen.getMetadata().getUid(), change -> change));
    return changes.stream().map(Change::seen);
  }

  @Override
  final UpdateControl<R> reconcile(R resource, Decision decision, KubernetesClient client) {
    Change<R, S> change = due.get(resource.getMetadata().getUid());
    // If the resource has changed since, a new decision calls again.
    if (change != null && isSameVersion(resource, change.seen)) {
      R update = blank.get();
      update.setMetadata(change.seen.getMetadata());
      update.setStatus(change.status);
      writeOnce(change.seen, () -> client.resource(update).updateStatus());
    }
    return UpdateControl.noUpdate();
  }

  private static boolean isSameVersion(HasMetadata one, HasMetadata other) {
    return one.getMetadata().getResourceVersion().equals(other.getMetadata().getResourceVersion());
  }
}
