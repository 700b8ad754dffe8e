package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Grant;
import dev.memlend.operator.allocation.Allocator;
import dev.memlend.operator.allocation.Allotment;
import dev.memlend.operator.allocation.Demand;
import dev.memlend.operator.allocation.Supply;
import dev.memlend.operator.pool.Holding;
import dev.memlend.operator.pool.LiveDonor;
import dev.memlend.operator.pool.Pool;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * One leader's succession of plans. Only the first starts from the donors' specs: later they show a
 * plan half written, and planning from that would move slabs twice.
 */
public final class Planner {
  private final Allocator allocator;
  private Map<String, Supply> supplies = Map.of();
  private Plan plan = Plan.EMPTY;

  public Planner(Pool first) {
    var held = new HashMap<String, Map<String, Integer>>();
    for (CacheClaim claim : first.claims()) {
      held.put(
          claim.getMetadata().getUid(),
          first.holdingsOf(claim).stream()
              .collect(Collectors.toMap(each -> each.donor().name(), Holding::slabs, Math::max)));
    }
    allocator = new Allocator(held);
  }

  /** The activity must have observed this pool last. */
  public Plan planFor(Pool pool, Activity activity) {
    var offered = HashMap.<String, Supply>newHashMap(pool.liveDonors().size());
    for (LiveDonor donor : pool.liveDonors()) {
      offered.put(donor.name(), new Supply(donor.capacitySlabs(), donor.zone(), donor.isLeaving()));
    }
    Map<String, Demand> demands = Demands.of(pool, activity::useOf);
    if (!offered.equals(supplies) || !demands.equals(plan.demands())) {
      supplies = offered;
      var allotments = allocator.plan(supplies, demands, activity.loads());
      long floors = demands.values().stream().mapToLong(Demand::floorSlabs).sum();
      long poolSlabs = pool.lendableSlabs();
      plan =
          new Plan(poolSlabs, floors <= poolSlabs, demands, allotments, grants(pool, allotments));
    }
    return plan;
  }

  /** The last plan's lists, with the grants of the claims that changed put in afresh. */
  private Map<String, List<Grant>> grants(Pool pool, Map<String, Allotment> allotments) {
    var edited = new HashMap<String, List<Grant>>();
    Function<String, List<Grant>> listOn =
        donor -> edited.computeIfAbsent(donor, _ -> new ArrayList<>(plan.grantsOn(donor)));
    plan.allotments()
        .forEach(
            (uid, before) -> {
              if (!before.equals(allotments.get(uid))) {
                before
                    .parts()
                    .keySet()
                    .forEach(
                        donor -> listOn.apply(donor).removeIf(grant -> grant.uid().equals(uid)));
              }
            });
    allotments.forEach(
        (uid, allotment) -> {
          if (!allotment.equals(plan.allotments().get(uid))) {
            String key = Pool.keyOf(requireNonNull(pool.liveClaims().get(uid)).resource());
            allotment
                .parts()
                .forEach(
                    (donor, part) ->
                        listOn
                            .apply(donor)
                            .add(
                                new Grant(
                                    key,
                                    uid,
                                    part.slabs(),
                                    allotment.priority(),
                                    part.floorSlabs())));
          }
        });
    edited.values().forEach(list -> list.sort(Comparator.comparing(Grant::claim)));
    var grants = new HashMap<>(plan.grants());
    grants.putAll(edited);
    edited.keySet().forEach(donor -> grants.remove(donor, List.of()));
    return grants;
  }
}
