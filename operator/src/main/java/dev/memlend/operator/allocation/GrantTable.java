package dev.memlend.operator.allocation;

import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Predicate;

/** Who holds what. Every order that can decide a plan depends on names only, so plans repeat. */
final class GrantTable {
  private static final Comparator<Donor> BY_NAME = (a, b) -> a.name.compareTo(b.name);
  private static final Comparator<Donor> EMPTIEST_FIRST =
      (a, b) -> a.free() == b.free() ? BY_NAME.compare(a, b) : Long.compare(b.free(), a.free());

  /** A donor's row. */
  static final class Donor {
    final String name;
    final Set<Claim> claims = new HashSet<>();
    private Supply supply = new Supply(0, "");
    private int usable;
    private long granted;

    private Donor(String name) {
      this.name = name;
    }

    String zone() {
      return supply.zone();
    }

    int offered() {
      return supply.slabs();
    }

    long granted() {
      return granted;
    }

    /** Negative while the donor is overcommitted. */
    long free() {
      return usable - granted;
    }
  }

  /** A claim's column. */
  static final class Claim {
    final Map<Donor, Integer> holdings = new TreeMap<>(BY_NAME);
    Demand demand;
    double load;

    /** How many slabs it is to hold. */
    int share;

    /** Its holdings differ from those in the last plan. */
    boolean hasChanged = true;

    /** No room that opens could improve its layout, so plans pass it by. */
    boolean isSettled;

    private long granted;

    Claim(Demand demand) {
      this.demand = demand;
    }

    long granted() {
      return granted;
    }

    int heldOn(Donor donor) {
      return holdings.getOrDefault(donor, 0);
    }

    /** Negative while the claim holds more than its share. */
    long missing() {
      return share - granted;
    }

    boolean isNear(Donor donor) {
      return demand.zones().isEmpty() || demand.zones().contains(donor.zone());
    }

    double nice(long heldSlabs, long poolSlabs) {
      return Parp.nice(load, heldSlabs, poolSlabs, demand.priority());
    }
  }

  private final Map<String, Donor> donors = new HashMap<>();

  /** The donors with a free slab, by zone. No set is empty. */
  private final Map<String, NavigableSet<Donor>> withRoom = new HashMap<>();

  /** Makes all that is offered usable. Holdings on donors that are gone are dropped. */
  void setSupplies(Map<String, Supply> supplies) {
    for (Donor donor : List.copyOf(donors.values())) {
      if (!supplies.containsKey(donor.name)) {
        List.copyOf(donor.claims).forEach(claim -> add(claim, donor, -claim.heldOn(donor)));
        unlist(donor);
        donors.remove(donor.name);
      }
    }
    supplies.forEach(
        (name, supply) -> {
          Donor donor = donors.computeIfAbsent(name, Donor::new);
          if (!donor.supply.equals(supply)) {
            donor.claims.forEach(claim -> claim.isSettled = false);
            unlist(donor);
            donor.supply = supply;
            list(donor);
          }
          setUsable(donor, supply.slabs());
        });
  }

  void setUsable(Donor donor, int slabs) {
    if (donor.usable != slabs) {
      unlist(donor);
      donor.usable = slabs;
      list(donor);
    }
  }

  long usableSlabs() {
    return donors.values().stream().mapToLong(donor -> donor.usable).sum();
  }

  List<Donor> leaving() {
    return donors.values().stream()
        .filter(donor -> donor.supply.isLeaving())
        .sorted(BY_NAME)
        .toList();
  }

  Optional<Donor> donor(String name) {
    return Optional.ofNullable(donors.get(name));
  }

  List<Donor> overcommitted() {
    return donors.values().stream().filter(donor -> donor.free() < 0).sorted(BY_NAME).toList();
  }

  /** Visits the donors with room in some zones, the emptiest first, while {@code visit} is true. */
  void visitEmptiest(Predicate<String> isZoneWanted, Predicate<Donor> visit) {
    record Head(Donor donor, Iterator<Donor> rest) {}
    var heads = new PriorityQueue<>(Comparator.comparing(Head::donor, EMPTIEST_FIRST));
    withRoom.forEach(
        (zone, inZone) -> {
          if (isZoneWanted.test(zone)) {
            Iterator<Donor> all = inZone.iterator();
            heads.add(new Head(all.next(), all));
          }
        });
    for (Head head = heads.poll(); head != null && visit.test(head.donor); head = heads.poll()) {
      if (head.rest.hasNext()) {
        heads.add(new Head(head.rest.next(), head.rest));
      }
    }
  }

  void release(Claim claim) {
    List.copyOf(claim.holdings.keySet()).forEach(donor -> add(claim, donor, -claim.heldOn(donor)));
  }

  /** Grants slabs, or with a negative count takes them back. */
  void add(Claim claim, Donor donor, long slabs) {
    if (slabs == 0) {
      return;
    }
    unlist(donor);
    if (claim.holdings.merge(donor, Math.toIntExact(slabs), Integer::sum) == 0) {
      claim.holdings.remove(donor);
      donor.claims.remove(claim);
    } else {
      donor.claims.add(claim);
    }
    claim.granted += slabs;
    claim.hasChanged = true;
    claim.isSettled = false;
    donor.granted += slabs;
    list(donor);
  }

  private void list(Donor donor) {
    if (donor.free() > 0) {
      withRoom.computeIfAbsent(donor.zone(), _ -> new TreeSet<>(EMPTIEST_FIRST)).add(donor);
    }
  }

  private void unlist(Donor donor) {
    NavigableSet<Donor> inZone = donor.free() > 0 ? withRoom.get(donor.zone()) : null;
    if (inZone != null && inZone.remove(donor) && inZone.isEmpty()) {
      withRoom.remove(donor.zone());
    }
  }
}
