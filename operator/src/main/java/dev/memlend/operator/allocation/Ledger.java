package dev.memlend.operator.allocation;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeMap;
import java.util.TreeSet;

/** Who holds what while a plan is being made. Everything iterates in a repeatable order. */
final class Ledger {
  /** A donor's row. */
  static final class Donor {
    final String name;
    final int capacity;
    final Map<Claim, Integer> holdings =
        new TreeMap<>(Comparator.comparingInt(claim -> claim.rank));
    private final int rank;
    private long granted;

    private Donor(int rank, String name, int capacity) {
      this.rank = rank;
      this.name = name;
      this.capacity = capacity;
    }

    /** Negative while the donor is overcommitted. */
    long free() {
      return capacity - granted;
    }
  }

  /** A claim's column. */
  static final class Claim {
    final Share share;
    final Map<Donor, Integer> holdings =
        new TreeMap<>(Comparator.comparingInt(donor -> donor.rank));
    private final int rank;
    private long granted;

    private Claim(int rank, Share share) {
      this.rank = rank;
      this.share = share;
    }

    int heldOn(Donor donor) {
      return holdings.getOrDefault(donor, 0);
    }

    /** Negative while the claim holds more than its share. */
    long missing() {
      return share.slabs() - granted;
    }
  }

  final List<Donor> donors = new ArrayList<>();
  final List<Claim> claims = new ArrayList<>();

  /** The donors with a free slab, the emptiest first. */
  final NavigableSet<Donor> withRoom =
      new TreeSet<>(
          Comparator.<Donor>comparingLong(donor -> -donor.free())
              .thenComparingInt(donor -> donor.rank));

  /** Holdings of claims and on donors that are gone are left out. */
  Ledger(
      Map<String, Integer> capacities, List<Share> shares, Map<String, Map<String, Integer>> held) {
    var byName = new HashMap<String, Donor>();
    for (var entry : new TreeMap<>(capacities).entrySet()) {
      var donor = new Donor(donors.size(), entry.getKey(), entry.getValue());
      donors.add(donor);
      byName.put(donor.name, donor);
    }
    for (Share share : shares) {
      var claim = new Claim(claims.size(), share);
      claims.add(claim);
      for (var holding : held.getOrDefault(share.demand().claim(), Map.of()).entrySet()) {
        Donor donor = byName.get(holding.getKey());
        if (donor != null) {
          record(claim, donor, holding.getValue());
        }
      }
    }
    donors.stream().filter(donor -> donor.free() > 0).forEach(withRoom::add);
  }

  /** Grants slabs, or with a negative count takes them back. */
  void add(Claim claim, Donor donor, long slabs) {
    if (slabs != 0) {
      withRoom.remove(donor);
      record(claim, donor, slabs);
      if (donor.free() > 0) {
        withRoom.add(donor);
      }
    }
  }

  private static void record(Claim claim, Donor donor, long slabs) {
    int held = Math.toIntExact(claim.heldOn(donor) + slabs);
    if (held == 0) {
      claim.holdings.remove(donor);
      donor.holdings.remove(claim);
    } else {
      claim.holdings.put(donor, held);
      donor.holdings.put(claim, held);
    }
    claim.granted += slabs;
    donor.granted += slabs;
  }
}
