package dev.memlend.operator.reconcile;

import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import java.util.Map;
import java.util.stream.Stream;

/** Writes a donor's grants and issuer keys, and nothing else of it. */
final class DonorReconciler extends PlannedReconciler<MemoryDonor> {
  @Override
  Stream<MemoryDonor> outOfLine(Decision decision) {
    return decision.pool().donors().values().stream().filter(donor -> !decision.isWrittenOn(donor));
  }

  @Override
  UpdateControl<MemoryDonor> reconcile(
      MemoryDonor donor, Decision decision, KubernetesClient client) {
    String name = donor.getMetadata().getName();
    MemoryDonor plannedFor = decision.pool().donors().get(name);
    if (plannedFor == null || decision.isWrittenOn(plannedFor)) {
      return UpdateControl.noUpdate();
    }
    // Locked to the version that the plan saw, so grants never rest on an outdated capacity.
    var patch =
        Map.of(
            "metadata", Map.of("resourceVersion", plannedFor.getMetadata().getResourceVersion()),
            "spec",
                Map.of(
                    "grants", decision.plan().grantsOn(name), "issuerKeys", decision.issuerKeys()));
    String json = client.getKubernetesSerialization().asJson(patch);
    writeOnce(
        plannedFor,
        () -> client.resource(plannedFor).patch(PatchContext.of(PatchType.JSON_MERGE), json));
    return UpdateControl.noUpdate();
  }
}
