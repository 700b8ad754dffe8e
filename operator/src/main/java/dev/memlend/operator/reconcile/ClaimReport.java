package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.pool.Holding;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.Quantity;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.List;

/** Works out a claim's status. */
final class ClaimReport {
  private static final long MEBIBYTE = 1 << 20;

  private ClaimReport() {}

  /** The claim must be in the decision's pool, at the same generation. */
  static ClaimStatus statusOf(CacheClaim claim, Decision decision, Instant now) {
    List<Holding> holdings = decision.pool().holdingsOf(claim);
    long slabs = 0;
    double usedBytes = 0;
    double hits = 0;
    double misses = 0;
    for (Holding holding : holdings) {
      slabs += holding.slabs();
      var usage = holding.donor().usageOf(claim.getMetadata().getUid());
      if (usage.isPresent()) {
        usedBytes += (double) Math.min(usage.get().usedBytes(), holding.slabs() * Sizes.SLAB_BYTES);
        hits += (double) usage.get().hits();
        misses += (double) usage.get().misses();
      }
    }
    Condition ready =
        readiness(claim, decision, slabs)
            .toCondition(conditions(claim), claim.getMetadata().getGeneration(), now);
    // Both figures are coarse, so that a busy claim is not written at every report.
    return new ClaimStatus(
        Sizes.ofSlabs(slabs),
        Sizes.ofBytes((long) Math.ceil(usedBytes / MEBIBYTE) * MEBIBYTE),
        holdings.size(),
        hits + misses == 0
            ? null
            : BigDecimal.valueOf(Math.round(100 * hits / (hits + misses)), 2).toString(),
        List.of(ready));
  }

  private static Readiness readiness(CacheClaim claim, Decision decision, long grantedSlabs) {
    Quantity minSize = claim.getSpec().minSize();
    int neededSlabs = Math.max(1, minSize == null ? 0 : Sizes.slabsToHold(minSize));
    int plannedSlabs = decision.plan().allotmentOf(claim).totalSlabs();
    if (plannedSlabs == 0
        && decision.plan().capacities().values().stream().allMatch(slabs -> slabs == 0)) {
      return new Readiness(
          false, "NoDonors", "No node has memory to lend; see kubectl get memorydonors.");
    }
    if (plannedSlabs < neededSlabs) {
      return new Readiness(
          false,
          "PoolTooSmall",
          "The claim needs %s, but its share of the pool is %s. Lower minSize, raise priority or lend more."
              .formatted(Sizes.ofSlabs(neededSlabs), Sizes.ofSlabs(plannedSlabs)));
    }
    // Every change to a donor is unconfirmed for a moment, which must not make its claims flap.
    if (grantedSlabs < neededSlabs || !(wasReady(claim) || isConfirmed(claim, decision))) {
      return new Readiness(
          false, "WaitingForAgents", "The agents have not yet confirmed the grants.");
    }
    return plannedSlabs < Sizes.slabsToHold(claim.getSpec().size())
        ? new Readiness(true, "PartlyGranted", "The pool is too small to grant the whole size.")
        : new Readiness(true, "Granted", "The whole size is granted.");
  }

  private static boolean isConfirmed(CacheClaim claim, Decision decision) {
    return Plan.written(decision.pool(), claim).equals(decision.plan().allotmentOf(claim).slabs())
        && decision.pool().holdingsOf(claim).stream()
            .allMatch(holding -> holding.donor().enforcesItsSpec());
  }

  private static boolean wasReady(CacheClaim claim) {
    return Readiness.isTrueIn(conditions(claim));
  }

  private static List<Condition> conditions(CacheClaim claim) {
    return claim.getStatus() == null ? List.of() : claim.getStatus().conditions();
  }
}
