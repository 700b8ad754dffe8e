package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.operator.allocation.Allotment;
import dev.memlend.operator.allocation.Demand;
import dev.memlend.operator.pool.LiveClaim;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;

/** Keeps a claim's status true. A deleted claim needs no finalizer: the next plan leaves it out. */
final class ClaimReconciler extends StatusReconciler<CacheClaim, ClaimStatus> {
  /** One agent's report changes the figures of all its claims, so those writes are rate-limited. */
  private final WriteRateLimiter minorWrites = new WriteRateLimiter(Duration.ofSeconds(1));

  /** All that a claim's status depends on. */
  private record Inputs(
      LiveClaim claim,
      Demand demand,
      Allotment allotment,
      boolean hasDonors,
      boolean coversAllFloors) {}

  private final UnchangedFilter<Inputs> unchanged = new UnchangedFilter<>();

  ClaimReconciler() {
    super(CacheClaim::new);
  }

  @Override
  List<Change<CacheClaim, ClaimStatus>> changes(Decision decision) {
    var changes = new ArrayList<Change<CacheClaim, ClaimStatus>>();
    var minor = new HashMap<String, Change<CacheClaim, ClaimStatus>>();
    Plan plan = decision.plan();
    unchanged.startRound();
    for (LiveClaim live : decision.pool().liveClaims().values()) {
      CacheClaim claim = live.resource();
      var inputs =
          new Inputs(
              live,
              plan.demandOf(claim),
              plan.allotmentOf(claim),
              plan.poolSlabs() > 0,
              plan.coversAllFloors());
      if (unchanged.isUpToDate(
          live.uid(), inputs, () -> statusOf(claim, decision).equals(claim.getStatus()))) {
        continue;
      }
      var change = new Change<>(claim, statusOf(claim, decision));
      if (isUrgent(claim, change.status(), decision)) {
        changes.add(change);
      } else {
        minor.put(live.uid(), change);
      }
    }
    minorWrites
        .admit(minor.keySet(), decision.time())
        .forEach(uid -> changes.add(requireNonNull(minor.get(uid))));
    return changes;
  }

  private static ClaimStatus statusOf(CacheClaim claim, Decision decision) {
    return ClaimStatuses.statusOf(claim, decision, decision.time());
  }

  /** Grants count once they have settled, and not at each donor on the way. */
  private static boolean isUrgent(CacheClaim claim, ClaimStatus next, Decision decision) {
    ClaimStatus written = claim.getStatus();
    return written == null
        || !written.conditions().equals(next.conditions())
        || ((written.donors() != next.donors() || !written.granted().equals(next.granted()))
            && ClaimStatuses.isConfirmed(claim, decision));
  }
}
