package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.CacheQuota;
import dev.memlend.crds.QuotaStatus;
import dev.memlend.crds.Readiness;
import dev.memlend.crds.Sizes;
import io.fabric8.kubernetes.api.model.Condition;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Tells each quota what its namespace asks for. {@link Demands} enforces it. */
final class QuotaReconciler extends StatusReconciler<CacheQuota, QuotaStatus> {
  QuotaReconciler() {
    super(CacheQuota::new);
  }

  @Override
  List<Change<CacheQuota, QuotaStatus>> changes(Decision decision) {
    Map<String, List<CacheClaim>> claims =
        decision.pool().claims().stream()
            .collect(Collectors.groupingBy(claim -> claim.getMetadata().getNamespace()));
    var changes = new ArrayList<Change<CacheQuota, QuotaStatus>>();
    for (CacheQuota quota : decision.pool().quotas()) {
      QuotaStatus status =
          statusOf(
              quota,
              claims.getOrDefault(quota.getMetadata().getNamespace(), List.of()),
              decision.time());
      if (!status.equals(quota.getStatus())) {
        changes.add(new Change<>(quota, status));
      }
    }
    return changes;
  }

  private static QuotaStatus statusOf(CacheQuota quota, List<CacheClaim> claims, Instant now) {
    QuotaLimits caps = QuotaLimits.of(quota);
    long slabs =
        claims.stream().mapToLong(claim -> Sizes.slabsToHold(claim.getSpec().size())).sum();
    long floorSlabs = claims.stream().mapToLong(Demands::minSlabs).sum();
    var exceeded = new ArrayList<String>();
    if (slabs > caps.slabs()) {
      exceeded.add("totalSize");
    }
    if (floorSlabs > caps.floorSlabs()) {
      exceeded.add("totalMinSize");
    }
    if (claims.stream().anyMatch(claim -> claim.getSpec().priority() > caps.priority())) {
      exceeded.add("maxPriority");
    }
    Readiness readiness =
        exceeded.isEmpty()
            ? new Readiness(true, "WithinQuota", "The claims ask for no more than is allowed.")
            : new Readiness(
                false,
                "QuotaExceeded",
                "Claims are cut to fit " + String.join(", ", exceeded) + ".");
    List<Condition> before = quota.getStatus() == null ? List.of() : quota.getStatus().conditions();
    return new QuotaStatus(
        Sizes.ofSlabs(slabs),
        Sizes.ofSlabs(floorSlabs),
        List.of(readiness.toCondition(before, quota.getMetadata().getGeneration(), now)));
  }
}
