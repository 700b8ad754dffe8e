package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;

/** Keeps a claim's status true. A deleted claim needs no finalizer: the next plan leaves it out. */
final class ClaimReconciler extends StatusReconciler<CacheClaim, ClaimStatus> {
  /** One agent's report changes the figures of all its claims, so those writes take turns. */
  private final Turns figures = new Turns(Duration.ofSeconds(1));

  ClaimReconciler() {
    super(CacheClaim::new);
  }

  @Override
  List<Change<CacheClaim, ClaimStatus>> changes(Decision decision) {
    var changes = new ArrayList<Change<CacheClaim, ClaimStatus>>();
    var slight = new HashMap<String, Change<CacheClaim, ClaimStatus>>();
    for (CacheClaim claim : decision.pool().claims()) {
      ClaimStatus status = ClaimReport.statusOf(claim, decision, decision.time());
      if (isUrgent(claim, status, decision)) {
        changes.add(new Change<>(claim, status));
      } else if (!status.equals(claim.getStatus())) {
        slight.put(claim.getMetadata().getUid(), new Change<>(claim, status));
      }
    }
    figures
        .admit(slight.keySet(), decision.time())
        .forEach(uid -> changes.add(requireNonNull(slight.get(uid))));
    return changes;
  }

  /** Grants count once they have settled, and not at each donor on the way. */
  private static boolean isUrgent(CacheClaim claim, ClaimStatus next, Decision decision) {
    ClaimStatus written = claim.getStatus();
    return written == null
        || !written.conditions().equals(next.conditions())
        || ((written.donors() != next.donors() || !written.granted().equals(next.granted()))
            && ClaimReport.isConfirmed(claim, decision));
  }
}
