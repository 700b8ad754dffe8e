package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.operator.allocation.Allotment;
import dev.memlend.operator.allocation.Demand;
import java.util.List;
import java.util.Map;

/**
 * The allocator's answer, with what it was asked.
 *
 * @param demands by claim UID
 * @param allotments by claim UID
 * @param grants the allotments as each donor's spec is to list them
 * @param coversAllFloors the pool could give every claim its floor at once
 */
public record Plan(
    long poolSlabs,
    boolean coversAllFloors,
    Map<String, Demand> demands,
    Map<String, Allotment> allotments,
    Map<String, List<Grant>> grants) {

  static final Plan EMPTY = new Plan(0, true, Map.of(), Map.of(), Map.of());

  List<Grant> grantsOn(String donor) {
    return grants.getOrDefault(donor, List.of());
  }

  Demand demandOf(CacheClaim claim) {
    return requireNonNull(demands.get(claim.getMetadata().getUid()));
  }

  Allotment allotmentOf(CacheClaim claim) {
    return requireNonNull(allotments.get(claim.getMetadata().getUid()));
  }
}
