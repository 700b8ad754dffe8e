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
    // Both figures are coarse, so that a busy claim is not written at every report.
    return new ClaimStatus(
        Sizes.ofSlabs(slabs),
        Sizes.ofBytes((long) Math.ceil(usedBytes / MEBIBYTE) * MEBIBYTE),
        holdings.size(),
        hits + misses == 0
            ? null
            : BigDecimal.valueOf(Math.round(100 * hits / (hits + misses)), 2).toString(),
        conditions(claim, decision, slabs, now));
  }

  private static List<Condition> conditions(
      CacheClaim claim, Decision decision, long grantedSlabs, Instant now) {
    List<Condition> before = claim.getStatus() == null ? List.of() : claim.getStatus().conditions();
    Readiness readiness = readinessAsPlanned(claim, decision.plan());
    if (readiness.isReady() && !isConfirmed(claim, decision)) {
      // Every change to a donor is unconfirmed for a moment, which must not make its claims flap.
      // The old condition keeps its generation, so a wait for a resized claim still waits.
      if (Readiness.isTrueIn(before) && grantedSlabs >= neededSlabs(claim)) {
        return before;
      }
      readiness =
          new Readiness(false, "WaitingForAgents", "The agents have not yet confirmed the grants.");
    }
    return List.of(readiness.toCondition(before, claim.getMetadata().getGeneration(), now));
  }

  private static Readiness readinessAsPlanned(CacheClaim claim, Plan plan) {
    int slabs = plan.allotmentOf(claim).totalSlabs();
    if (slabs == 0 && plan.capacities().values().stream().allMatch(capacity -> capacity == 0)) {
      return new Readiness(
          false, "NoDonors", "No node has memory to lend; see kubectl get memorydonors.");
    }
    if (slabs < neededSlabs(claim)) {
      return new Readiness(
          false,
          "PoolTooSmall",
          "The claim needs %s, but its share of the pool is %s. Lower minSize, raise priority or lend more."
              .formatted(Sizes.ofSlabs(neededSlabs(claim)), Sizes.ofSlabs(slabs)));
    }
    return slabs < Sizes.slabsToHold(claim.getSpec().size())
        ? new Readiness(true, "PartlyGranted", "The pool is too small to grant the whole size.")
        : new Readiness(true, "Granted", "The whole size is granted.");
  }

  private static int neededSlabs(CacheClaim claim) {
    Quantity minSize = claim.getSpec().minSize();
    return Math.max(1, minSize == null ? 0 : Sizes.slabsToHold(minSize));
  }

  private static boolean isConfirmed(CacheClaim claim, Decision decision) {
    return Plan.written(decision.pool(), claim).equals(decision.plan().allotmentOf(claim).slabs())
        && decision.pool().holdingsOf(claim).stream()
            .allMatch(holding -> holding.donor().enforcesItsSpec());
  }
}
