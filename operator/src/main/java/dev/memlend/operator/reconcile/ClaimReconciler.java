package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import java.time.Instant;
import java.time.InstantSource;
import java.util.stream.Stream;

/** Keeps a claim's status true. A deleted claim needs no finalizer: the next plan leaves it out. */
final class ClaimReconciler extends PlannedReconciler<CacheClaim> {
  private final InstantSource clock;

  ClaimReconciler(InstantSource clock) {
    this.clock = clock;
  }

  @Override
  Stream<CacheClaim> outOfLine(Decision decision) {
    Instant now = clock.instant();
    return decision.pool().claims().stream()
        .filter(claim -> !ClaimReport.statusOf(claim, decision, now).equals(claim.getStatus()));
  }

  @Override
  UpdateControl<CacheClaim> reconcile(
      CacheClaim claim, Decision decision, KubernetesClient client) {
    if (!isPlanned(claim, decision)) {
      return UpdateControl.noUpdate();
    }
    ClaimStatus status = ClaimReport.statusOf(claim, decision, clock.instant());
    if (status.equals(claim.getStatus())) {
      return UpdateControl.noUpdate();
    }
    var update = new CacheClaim();
    update.getMetadata().setNamespace(claim.getMetadata().getNamespace());
    update.getMetadata().setName(claim.getMetadata().getName());
    update.getMetadata().setUid(claim.getMetadata().getUid());
    update.setStatus(status);
    return UpdateControl.patchStatus(update);
  }

  private static boolean isPlanned(CacheClaim claim, Decision decision) {
    var metadata = claim.getMetadata();
    return decision
        .pool()
        .claim(metadata.getNamespace(), metadata.getName())
        .map(CacheClaim::getMetadata)
        .filter(
            seen ->
                seen.getUid().equals(metadata.getUid())
                    && seen.getGeneration().equals(metadata.getGeneration()))
        .isPresent();
  }
}
