package dev.memlend.operator.allocation;

import dev.memlend.operator.allocation.FairDivision.Taker;
import dev.memlend.operator.allocation.Ledger.Claim;
import dev.memlend.operator.allocation.Ledger.Donor;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Decides how many slabs each claim holds on each donor.
 *
 * <p>A slab that moves loses its pages, so one is taken back only if its donor is overcommitted,
 * its claim is above its share, or one node holds more than half of the claim. Evenness beyond that
 * is sought only when new slabs are granted: a node that comes back is filled by later demand.
 */
public final class Allocator {
  /** Enough donors that losing one costs little, and few enough to keep a pod's connections few. */
  private static final int DONORS_PER_CLAIM = 8;

  private static final Comparator<Demand> PRECEDENCE =
      Comparator.comparingInt(Demand::priority)
          .reversed()
          .thenComparing(Demand::created)
          .thenComparing(Demand::claim);

  private final Ledger ledger;

  private Allocator(Ledger ledger) {
    this.ledger = ledger;
  }

  /**
   * The allotment of every claim. Planning again from the result changes nothing.
   *
   * @param capacities slabs by donor
   * @param held slabs by claim, then by donor
   */
  public static Map<String, Allotment> plan(
      Map<String, Integer> capacities,
      Collection<Demand> demands,
      Map<String, Map<String, Integer>> held) {
    long poolSlabs = capacities.values().stream().mapToLong(Integer::longValue).sum();
    var shares = Share.divide(poolSlabs, demands.stream().sorted(PRECEDENCE).toList());
    return new Allocator(new Ledger(capacities, shares, held)).plan();
  }

  private Map<String, Allotment> plan() {
    ledger.donors.forEach(this::relieveFromSurplus);
    ledger.claims.forEach(this::trimToShare);
    ledger.donors.forEach(this::trimToCapacity);
    ledger.claims.forEach(this::fill);
    // Spreading one claim frees slabs that may let another spread.
    boolean moved = true;
    while (moved) {
      moved = false;
      for (Claim claim : ledger.claims) {
        moved |= spread(claim);
      }
    }
    var plan = new HashMap<String, Allotment>();
    ledger.claims.forEach(claim -> plan.put(claim.share.demand().claim(), allotment(claim)));
    return Collections.unmodifiableMap(plan);
  }

  /** Takes first the slabs that settle two debts at once. */
  private void relieveFromSurplus(Donor donor) {
    if (donor.free() >= 0) {
      return;
    }
    for (Claim claim : List.copyOf(donor.holdings.keySet())) {
      long surplus = Math.min(-donor.free(), -claim.missing());
      ledger.add(claim, donor, -Math.clamp(surplus, 0, claim.heldOn(donor)));
    }
  }

  private void trimToShare(Claim claim) {
    if (claim.missing() >= 0) {
      return;
    }
    var donors = List.copyOf(claim.holdings.keySet());
    int[] kept = divideOverHoldings(claim.share.slabs(), claim);
    for (int i = 0; i < kept.length; i++) {
      ledger.add(claim, donors.get(i), (long) kept[i] - claim.heldOn(donors.get(i)));
    }
  }

  private void trimToCapacity(Donor donor) {
    if (donor.free() >= 0) {
      return;
    }
    var claims = List.copyOf(donor.holdings.keySet());
    int[] kept =
        FairDivision.divide(
            donor.capacity,
            claims.stream()
                .map(claim -> new Taker(0, claim.heldOn(donor), claim.share.demand().priority()))
                .toList());
    for (int i = 0; i < kept.length; i++) {
      ledger.add(claims.get(i), donor, (long) kept[i] - claims.get(i).heldOn(donor));
    }
  }

  private void fill(Claim claim) {
    if (claim.missing() > 0) {
      grant(claim, claim.missing(), claim.share.slabs());
    }
  }

  /** Moves what one donor holds beyond half of the claim, as far as others have room. */
  private boolean spread(Claim claim) {
    int half = Math.ceilDiv(claim.share.slabs(), 2);
    for (Donor donor : claim.holdings.keySet()) {
      if (claim.heldOn(donor) > half) {
        long moved = grant(claim, (long) claim.heldOn(donor) - half, half);
        ledger.add(claim, donor, -moved);
        return moved > 0;
      }
    }
    return false;
  }

  /**
   * Evens out the claim's own donors and the emptiest others. Returns how many slabs found room.
   */
  private long grant(Claim claim, long slabs, int mostPerDonor) {
    var donors = new ArrayList<>(claim.holdings.keySet());
    long room = donors.stream().mapToLong(donor -> taker(claim, donor, mostPerDonor).limit()).sum();
    int width = Math.min(DONORS_PER_CLAIM, claim.share.slabs());
    for (Donor donor : ledger.withRoom) {
      if (donors.size() >= width && room >= slabs) {
        break;
      }
      if (claim.heldOn(donor) == 0) {
        donors.add(donor);
        room += taker(claim, donor, mostPerDonor).limit();
      }
    }
    int[] parts =
        FairDivision.divide(
            slabs, donors.stream().map(donor -> taker(claim, donor, mostPerDonor)).toList());
    for (int i = 0; i < parts.length; i++) {
      ledger.add(claim, donors.get(i), parts[i]);
    }
    return Math.min(slabs, room);
  }

  private static Taker taker(Claim claim, Donor donor, int mostPerDonor) {
    int held = claim.heldOn(donor);
    return new Taker(held, Math.clamp(donor.free(), 0, Math.max(0, mostPerDonor - held)), 1);
  }

  private static int[] divideOverHoldings(int slabs, Claim claim) {
    return FairDivision.divide(slabs, claim.holdings.values().stream().map(Taker::upTo).toList());
  }

  private static Allotment allotment(Claim claim) {
    int[] floors = divideOverHoldings(claim.share.floorSlabs(), claim);
    var slabs = new HashMap<String, Integer>();
    var floorSlabs = new HashMap<String, Integer>();
    for (var holding : claim.holdings.entrySet()) {
      floorSlabs.put(holding.getKey().name, floors[slabs.size()]);
      slabs.put(holding.getKey().name, holding.getValue());
    }
    return new Allotment(Map.copyOf(slabs), Map.copyOf(floorSlabs));
  }
}
