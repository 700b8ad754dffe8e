package dev.memlend.operator.reconcile;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.allocation.Demand;
import dev.memlend.operator.allocation.Use;
import dev.memlend.operator.pool.LiveClaim;
import dev.memlend.operator.pool.Pool;
import io.fabric8.kubernetes.api.model.Quantity;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/**
 * Turns claims into what the allocator is asked for. Quotas are enforced here rather than at
 * admission, so they hold while the webhook is down, and for claims that are older than they are.
 */
final class Demands {
  /** A claim on its way to a demand. */
  private static final class Draft {
    final LiveClaim claim;
    int slabs;
    int floorSlabs;
    int priority;

    Draft(LiveClaim claim) {
      this.claim = claim;
      slabs = claim.slabs();
      priority = claim.priority();
    }
  }

  private static final Comparator<Draft> OLDEST_FIRST =
      Comparator.<Draft, String>comparing(draft -> draft.claim.created())
          .thenComparing(draft -> draft.claim.resource().getMetadata().getName());

  /** Floors that were asked for come before even ones. */
  private static final Comparator<Draft> NAMED_FLOORS_FIRST =
      Comparator.<Draft, Boolean>comparing(draft -> draft.claim.minSlabs().isEmpty())
          .thenComparing(OLDEST_FIRST);

  private Demands() {}

  /** By claim UID. */
  static Map<String, Demand> of(Pool pool, Function<LiveClaim, Use> uses) {
    var caps = new HashMap<String, QuotaLimits>();
    pool.quotas()
        .forEach(
            quota ->
                caps.merge(
                    quota.getMetadata().getNamespace(), QuotaLimits.of(quota), QuotaLimits::and));
    List<Draft> drafts = pool.liveClaims().values().stream().map(Draft::new).toList();
    Map<String, List<Draft>> capped =
        drafts.stream()
            .filter(draft -> caps.containsKey(draft.claim.namespace()))
            .collect(Collectors.groupingBy(draft -> draft.claim.namespace()));

    caps.forEach((namespace, cap) -> capSizes(capped.getOrDefault(namespace, List.of()), cap));
    // Claims that a quota leaves nothing must not thin out others' floors.
    int sharers = (int) drafts.stream().filter(draft -> draft.slabs > 0).count();
    int evenFloor = Demand.evenFloor(pool.lendableSlabs(), sharers);
    for (Draft draft : drafts) {
      draft.floorSlabs = Math.min(draft.claim.minSlabs().orElse(evenFloor), draft.slabs);
    }
    caps.forEach((namespace, cap) -> capFloors(capped.getOrDefault(namespace, List.of()), cap));

    var demands = HashMap.<String, Demand>newHashMap(drafts.size());
    for (Draft draft : drafts) {
      String uid = draft.claim.uid();
      demands.put(
          uid,
          new Demand(
              uid,
              draft.slabs,
              draft.floorSlabs,
              draft.priority,
              draft.claim.created(),
              uses.apply(draft.claim),
              draft.claim.zones()));
    }
    return demands;
  }

  /** Zero without a {@code minSize}. */
  static int minSlabs(CacheClaim claim) {
    Quantity minSize = claim.getSpec().minSize();
    return minSize == null ? 0 : Sizes.slabsToHold(minSize);
  }

  private static void capSizes(List<Draft> drafts, QuotaLimits caps) {
    long left = caps.slabs();
    for (Draft draft : inOrderIfShort(drafts, draft -> draft.slabs, left, OLDEST_FIRST)) {
      draft.slabs = (int) Math.min(draft.slabs, left);
      draft.priority = Math.min(draft.priority, caps.priority());
      left -= draft.slabs;
    }
  }

  private static void capFloors(List<Draft> drafts, QuotaLimits caps) {
    long left = caps.floorSlabs();
    for (Draft draft :
        inOrderIfShort(drafts, draft -> draft.floorSlabs, left, NAMED_FLOORS_FIRST)) {
      draft.floorSlabs = (int) Math.min(draft.floorSlabs, left);
      left -= draft.floorSlabs;
    }
  }

  /** Sorting is the slowest step, and while all fit their order does not matter. */
  private static List<Draft> inOrderIfShort(
      List<Draft> drafts, ToLongFunction<Draft> slabs, long cap, Comparator<Draft> order) {
    return drafts.stream().mapToLong(slabs).sum() <= cap
        ? drafts
        : drafts.stream().sorted(order).toList();
  }
}
