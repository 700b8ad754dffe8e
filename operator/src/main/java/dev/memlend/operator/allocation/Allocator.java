package dev.memlend.operator.allocation;

import dev.memlend.operator.allocation.FairDivision.Recipient;
import dev.memlend.operator.allocation.GrantTable.Claim;
import dev.memlend.operator.allocation.GrantTable.Donor;
import dev.memlend.operator.allocation.Parp.Victim;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Decides how many slabs each claim holds on each donor. For one thread at a time.
 *
 * <p>A slab that moves loses its pages, so each plan starts from the one before. A slab is taken
 * back only if its donor is overcommitted or leaving, its claim is above its share, or {@link
 * Placer} finds the claim badly laid out. The table is kept between plans only for speed: a new
 * allocator that is told the same holdings grants the same slabs.
 */
public final class Allocator {
  private static final Comparator<Claim> PRECEDENCE =
      Comparator.<Claim>comparingInt(claim -> -claim.demand.priority())
          .thenComparing(claim -> claim.demand.seniority())
          .thenComparing(claim -> claim.demand.claim());

  private final GrantTable table = new GrantTable();
  private final Placer placer = new Placer(table);

  /** In order of precedence. */
  private final List<Claim> claims = new ArrayList<>();

  private final Map<String, Allotment> allotments = new HashMap<>();
  private Map<String, Map<String, Integer>> inherited;

  /** {@code held} is what is granted so far: slabs by claim, then by donor. */
  public Allocator(Map<String, Map<String, Integer>> held) {
    inherited = held;
  }

  /**
   * The allotment of every claim; one that is as before is the same object. Planning again for the
   * same supplies and demands changes nothing, whatever the loads.
   *
   * @param supplies by donor
   * @param demands by claim
   * @param loads by claim, as {@link Parp#nextLoad} gives them; zero if absent
   */
  public Map<String, Allotment> plan(
      Map<String, Supply> supplies, Map<String, Demand> demands, Map<String, Double> loads) {
    table.setSupplies(supplies);
    setDemands(demands, loads);
    long poolSlabs = supplies.values().stream().mapToLong(Supply::slabs).sum();
    int[] shares = Shares.divide(poolSlabs, claims);
    for (int i = 0; i < shares.length; i++) {
      claims.get(i).share = shares[i];
    }

    table.overcommitted().forEach(this::relieveFromSurplus);
    var drain = new Drain(table);
    table.overcommitted().forEach(this::relieveFromSurplus);
    claims.forEach(placer::trim);
    drain.makeRoomFor(IntStream.of(shares).asLongStream().sum());
    table.overcommitted().forEach(this::reclaimOn);
    claims.forEach(placer::fill);
    // Moving one claim frees slabs that may let another move.
    boolean moved = true;
    while (moved) {
      moved = false;
      for (Claim claim : claims) {
        while (placer.improve(claim)) {
          moved = true;
        }
      }
    }
    claims.forEach(this::updateAllotment);
    return Collections.unmodifiableMap(new HashMap<>(allotments));
  }

  private void setDemands(Map<String, Demand> demands, Map<String, Double> loads) {
    var gone = new HashSet<Claim>();
    boolean isInOrder = true;
    for (Claim claim : claims) {
      Demand demand = demands.get(claim.demand.claim());
      if (demand == null) {
        table.release(claim);
        allotments.remove(claim.demand.claim());
        gone.add(claim);
      } else if (!demand.equals(claim.demand)) {
        // The even floor follows the pool's size, and has no bearing on layout.
        claim.isSettled &=
            demand.use().equals(claim.demand.use()) && demand.zones().equals(claim.demand.zones());
        isInOrder &=
            demand.priority() == claim.demand.priority()
                && demand.seniority().equals(claim.demand.seniority());
        claim.demand = demand;
      }
    }
    if (!gone.isEmpty()) {
      claims.removeIf(gone::contains);
    }
    if (!isInOrder) {
      claims.sort(PRECEDENCE);
    }
    if (claims.size() < demands.size()) {
      demands.values().stream()
          .filter(demand -> !allotments.containsKey(demand.claim()))
          .forEach(this::admit);
    }
    inherited = Map.of();
    claims.forEach(claim -> claim.load = loads.getOrDefault(claim.demand.claim(), 0.0));
  }

  private void admit(Demand demand) {
    var claim = new Claim(demand);
    claims.add(-1 - Collections.binarySearch(claims, claim, PRECEDENCE), claim);
    inherited
        .getOrDefault(demand.claim(), Map.of())
        .forEach(
            (name, slabs) -> table.donor(name).ifPresent(donor -> table.add(claim, donor, slabs)));
  }

  /** Takes first the slabs that are beyond both the donor's capacity and their claim's share. */
  private void relieveFromSurplus(Donor donor) {
    for (Claim claim : claimsOn(donor)) {
      long surplus = Math.min(-donor.free(), -claim.missing());
      table.add(claim, donor, -Math.clamp(surplus, 0, claim.heldOn(donor)));
    }
  }

  /** The claims get these slabs again elsewhere, but without their pages. */
  private void reclaimOn(Donor donor) {
    List<Claim> here = claimsOn(donor);
    long granted = here.stream().mapToLong(claim -> claim.heldOn(donor)).sum();
    int[] given =
        Parp.reclaim(
            -donor.free(),
            here.stream()
                .map(
                    claim ->
                        new Victim(claim.heldOn(donor), claim.nice(claim.heldOn(donor), granted)))
                .toList());
    for (int i = 0; i < given.length; i++) {
      table.add(here.get(i), donor, -given[i]);
    }
  }

  private static List<Claim> claimsOn(Donor donor) {
    return donor.claims.stream().sorted(PRECEDENCE).toList();
  }

  private void updateAllotment(Claim claim) {
    int floor = Math.min(claim.demand.floorSlabs(), claim.share);
    Allotment before = allotments.get(claim.demand.claim());
    if (before != null
        && !claim.hasChanged
        && before.priority() == claim.demand.priority()
        && isCloseEnough(before.floorSlabs(), floor)) {
      return;
    }
    int[] floors =
        FairDivision.divide(floor, claim.holdings.values().stream().map(Recipient::upTo).toList());
    var parts = new HashMap<String, Allotment.Part>();
    claim.holdings.forEach(
        (donor, slabs) -> parts.put(donor.name, new Allotment.Part(slabs, floors[parts.size()])));
    allotments.put(
        claim.demand.claim(),
        new Allotment(Map.copyOf(parts), claim.share, floor, claim.demand.priority()));
    claim.hasChanged = false;
  }

  /** The even floor follows the pool's size. Were it to flap by a slab, every donor would. */
  private static boolean isCloseEnough(int writtenFloor, int floor) {
    return writtenFloor == floor || (floor > 0 && writtenFloor == floor + 1);
  }
}
