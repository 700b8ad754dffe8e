package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimSpec;
import dev.memlend.crds.Grant;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.allocation.Allocator;
import dev.memlend.operator.allocation.Allotment;
import dev.memlend.operator.allocation.Demand;
import dev.memlend.operator.pool.Holding;
import dev.memlend.operator.pool.Pool;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The allocator's answer, with what it was asked.
 *
 * @param capacities slabs by donor
 * @param demands by claim UID
 * @param allotments by claim UID
 * @param grants the allotments as each donor's spec is to list them
 */
record Plan(
    Map<String, Integer> capacities,
    Map<String, Demand> demands,
    Map<String, Allotment> allotments,
    Map<String, List<Grant>> grants) {

  /**
   * Starts from the previous plan, if any, rather than from the donors: they show a plan half
   * written, and planning from that would move slabs twice.
   */
  static Plan of(Pool pool, @Nullable Plan previous) {
    var capacities = new HashMap<String, Integer>();
    pool.liveDonors().forEach(donor -> capacities.put(donor.name(), donor.capacitySlabs()));
    var demands = new HashMap<String, Demand>();
    pool.claims().forEach(claim -> demands.put(claim.getMetadata().getUid(), demandOf(claim)));
    if (previous != null
        && previous.capacities.equals(capacities)
        && previous.demands.equals(demands)) {
      return previous;
    }
    var held = new HashMap<String, Map<String, Integer>>();
    if (previous == null) {
      pool.claims().forEach(claim -> held.put(claim.getMetadata().getUid(), written(pool, claim)));
    } else {
      previous.allotments.forEach((uid, allotment) -> held.put(uid, allotment.slabs()));
    }
    var allotments = Allocator.plan(capacities, demands.values(), held);
    return new Plan(capacities, demands, allotments, grantsByDonor(pool, allotments));
  }

  List<Grant> grantsOn(String donor) {
    return grants.getOrDefault(donor, List.of());
  }

  Allotment allotmentOf(CacheClaim claim) {
    return requireNonNull(allotments.get(claim.getMetadata().getUid()));
  }

  /** The claim's slabs by donor, as the API has them. */
  static Map<String, Integer> written(Pool pool, CacheClaim claim) {
    return pool.holdingsOf(claim).stream()
        .collect(Collectors.toMap(holding -> holding.donor().name(), Holding::slabs, Math::max));
  }

  private static Demand demandOf(CacheClaim claim) {
    ClaimSpec spec = claim.getSpec();
    return new Demand(
        claim.getMetadata().getUid(),
        Sizes.slabsToHold(spec.size()),
        spec.minSize() == null ? null : Sizes.slabsToHold(spec.minSize()),
        spec.priority(),
        Instant.parse(claim.getMetadata().getCreationTimestamp()));
  }

  private static Map<String, List<Grant>> grantsByDonor(
      Pool pool, Map<String, Allotment> allotments) {
    var grants = new HashMap<String, List<Grant>>();
    for (CacheClaim claim : pool.claims()) {
      String key = Pool.keyOf(claim);
      String uid = claim.getMetadata().getUid();
      Allotment allotment = requireNonNull(allotments.get(uid));
      for (var held : allotment.slabs().entrySet()) {
        int floorSlabs = allotment.floorSlabs().getOrDefault(held.getKey(), 0);
        grants
            .computeIfAbsent(held.getKey(), _ -> new ArrayList<>())
            .add(new Grant(key, uid, held.getValue(), claim.getSpec().priority(), floorSlabs));
      }
    }
    grants.values().forEach(list -> list.sort(Comparator.comparing(Grant::claim)));
    return grants;
  }
}
