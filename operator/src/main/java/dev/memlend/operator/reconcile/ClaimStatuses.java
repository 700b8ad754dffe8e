package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimStatus;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.allocation.Allotment;
import dev.memlend.operator.allocation.Demand;
import dev.memlend.operator.events.PendingEvent;
import dev.memlend.operator.pool.Holding;
import io.fabric8.kubernetes.api.model.Condition;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/** Works out a claim's status. The claim must be one of the decision's pool. */
final class ClaimStatuses {
  private static final long MEBIBYTE = 1 << 20;
  private static final String GRANTED = "Granted";
  private static final String WAITING = "WaitingForAgents";
  private static final String IDLE = "Idle";
  private static final String OVER_QUOTA = "QuotaExceeded";

  private ClaimStatuses() {}

  static ClaimStatus statusOf(CacheClaim claim, Decision decision, Instant now) {
    List<Holding> holdings = decision.pool().holdingsOf(claim);
    long slabs = 0;
    double usedBytes = 0;
    double hits = 0;
    double misses = 0;
    for (Holding holding : holdings) {
      slabs += holding.slabs();
      usedBytes += (double) holding.usedBytes();
      hits += (double) holding.usage().hits();
      misses += (double) holding.usage().misses();
    }
    // Both figures are coarse, so that a busy claim is not written at every report.
    return new ClaimStatus(
        Sizes.ofSlabs(slabs),
        Sizes.ofBytes((long) Math.ceil(usedBytes / MEBIBYTE) * MEBIBYTE),
        holdings.size(),
        hits + misses == 0
            ? null
            : BigDecimal.valueOf(Math.round(100 * hits / (hits + misses)), 2).toString(),
        conditions(claim, decision, slabs, now),
        claim.getStatus() == null ? List.of() : claim.getStatus().savings());
  }

  /** Whether the agents enforce just what is planned. */
  static boolean isConfirmed(CacheClaim claim, Decision decision) {
    Allotment planned = decision.plan().allotmentOf(claim);
    List<Holding> holdings = decision.pool().holdingsOf(claim);
    return holdings.size() == planned.parts().size()
        && holdings.stream()
            .allMatch(
                held ->
                    held.slabs() == planned.slabsOn(held.donor().name())
                        && held.donor().enforcesItsSpec());
  }

  /** Zero if the claim has no status yet. */
  static long reportedGeneration(CacheClaim claim) {
    return written(claim).stream()
        .map(Condition::getObservedGeneration)
        .filter(Objects::nonNull)
        .findFirst()
        .orElse(0L);
  }

  /** Why the claim is short, if its written status says that it is. */
  static Stream<PendingEvent> events(CacheClaim claim) {
    return written(claim).stream()
        .filter(each -> !GRANTED.equals(each.getReason()) && !WAITING.equals(each.getReason()))
        .map(
            each ->
                new PendingEvent(
                    claim,
                    IDLE.equals(each.getReason())
                        ? PendingEvent.Type.NORMAL
                        : PendingEvent.Type.WARNING,
                    each.getReason(),
                    reportedGeneration(claim),
                    each::getMessage));
  }

  private static List<Condition> written(CacheClaim claim) {
    return claim.getStatus() == null ? List.of() : claim.getStatus().conditions();
  }

  private static List<Condition> conditions(
      CacheClaim claim, Decision decision, long grantedSlabs, Instant now) {
    List<Condition> before = written(claim);
    Readiness readiness = readinessAsPlanned(claim, decision.plan());
    if (readiness.isReady() && !isConfirmed(claim, decision)) {
      // Every change to a donor is unconfirmed for a moment, which must not make its claims flap.
      // The old condition keeps its generation, so a wait for a resized claim still waits.
      int enough = Math.min(neededSlabs(claim), decision.plan().allotmentOf(claim).slabs());
      if (Readiness.isTrueIn(before) && grantedSlabs >= enough) {
        return before;
      }
      readiness = new Readiness(false, WAITING, "The agents have not yet confirmed the grants.");
    }
    return List.of(readiness.toCondition(before, claim.getMetadata().getGeneration(), now));
  }

  private static Readiness readinessAsPlanned(CacheClaim claim, Plan plan) {
    Demand allowed = plan.demandOf(claim);
    int slabs = plan.allotmentOf(claim).slabs();
    int needed = neededSlabs(claim);
    if (slabs == Sizes.slabsToHold(claim.getSpec().size())) {
      return new Readiness(true, GRANTED, "The whole size is granted.");
    }
    if (slabs == allowed.slabs()) {
      return new Readiness(
          slabs >= needed,
          OVER_QUOTA,
          "The namespace's CacheQuota leaves the claim "
              + Sizes.ofSlabs(slabs)
              + " of its totalSize.");
    }
    if (plan.poolSlabs() == 0) {
      return new Readiness(
          false, "NoDonors", "No node has memory to lend; see kubectl get memorydonors.");
    }
    boolean canRegainFloor = plan.coversAllFloors() && allowed.floorSlabs() >= needed;
    boolean gaveWay = allowed.use().isIdle() && slabs > 0 && slabs < allowed.floorSlabs();
    if (gaveWay && (slabs >= needed || canRegainFloor)) {
      return new Readiness(
          true, IDLE, "The claim is not in use, and others have its floor until it is.");
    }
    String cappedPriority =
        allowed.priority() < claim.getSpec().priority()
            ? " The namespace's CacheQuota lowers its priority to " + allowed.priority() + "."
            : "";
    if (slabs >= needed) {
      return new Readiness(
          true, "PartlyGranted", "The pool is too small to grant the whole size." + cappedPriority);
    }
    if (allowed.floorSlabs() < Demands.minSlabs(claim)) {
      return new Readiness(
          false,
          OVER_QUOTA,
          "The pool is short, and the namespace's CacheQuota leaves the claim a floor of "
              + Sizes.ofSlabs(allowed.floorSlabs())
              + ".");
    }
    return new Readiness(
        false,
        "PoolTooSmall",
        "The claim needs %s, which is more than its share of the pool. Lower minSize, raise priority or lend more.%s"
            .formatted(Sizes.ofSlabs(needed), cappedPriority));
  }

  private static int neededSlabs(CacheClaim claim) {
    return Math.max(1, Demands.minSlabs(claim));
  }
}
