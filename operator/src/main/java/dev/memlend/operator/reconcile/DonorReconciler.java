package dev.memlend.operator.reconcile;

import dev.memlend.crds.DonorSpec;
import dev.memlend.crds.Grant;
import dev.memlend.crds.MemoryDonor;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Writes a donor's grants and issuer keys, and nothing else of it. */
final class DonorReconciler extends PlannedReconciler<MemoryDonor> {
  private record Inputs(DonorSpec written, List<Grant> grants, List<String> issuerKeys) {}

  private final UnchangedFilter<Inputs> unchanged = new UnchangedFilter<>();

  @Override
  Stream<MemoryDonor> needingUpdate(Decision decision) {
    var due = new ArrayList<MemoryDonor>();
    unchanged.startRound();
    decision
        .pool()
        .donors()
        .forEach(
            (name, donor) -> {
              var inputs =
                  new Inputs(
                      donor.getSpec(), decision.plan().grantsOn(name), decision.issuerKeys());
              if (!unchanged.isUpToDate(name, inputs, () -> decision.isWrittenOn(donor))) {
                due.add(donor);
              }
            });
    return due.stream();
  }

  @Override
  UpdateControl<MemoryDonor> reconcile(
      MemoryDonor donor, Decision decision, KubernetesClient client) {
    String name = donor.getMetadata().getName();
    MemoryDonor plannedFor = decision.pool().donors().get(name);
    if (plannedFor == null
        || decision.isWrittenOn(plannedFor)
        || decision.awaitsHandover(plannedFor)) {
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
