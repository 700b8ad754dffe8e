package dev.memlend.operator.allocation;

import dev.memlend.operator.allocation.FairDivision.Recipient;
import dev.memlend.operator.allocation.GrantTable.Claim;
import dev.memlend.operator.allocation.GrantTable.Donor;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;

/** Decides on which donors a claim's slabs lie. Spread ranks above zone. */
final class Placer {
  /** Enough donors that losing one costs little, and few enough to keep a pod's connections few. */
  private static final int USUAL_DONORS = 8;

  /** A claim on fewer is worth spreading at the price of some pages. */
  private static final int FEWEST_DONORS = 3;

  private final GrantTable table;

  Placer(GrantTable table) {
    this.table = table;
  }

  /** Grants what the claim lacks of its share. The pool must have room. */
  void fill(Claim claim) {
    if (claim.missing() > 0) {
      grant(claim, claim.missing(), claim.share);
    }
  }

  /** Makes one move toward a better layout, if there is room for one. */
  boolean improve(Claim claim) {
    if (!claim.isSettled) {
      claim.isSettled = isWellLaidOut(claim);
    }
    return !claim.isSettled && (widen(claim) || halve(claim) || comeNear(claim));
  }

  private static boolean isWellLaidOut(Claim claim) {
    int half = Math.ceilDiv(claim.share, 2);
    return claim.holdings.size() >= Math.min(FEWEST_DONORS, claim.share)
        && claim.holdings.values().stream().allMatch(slabs -> slabs <= half)
        && (claim.demand.use().filledSlabs() > 0
            || claim.holdings.keySet().stream().allMatch(claim::isNear));
  }

  /** Gives one more donor its even part. */
  private boolean widen(Claim claim) {
    if (claim.holdings.size() >= Math.min(FEWEST_DONORS, claim.share)) {
      return false;
    }
    var choice = new Choice(claim, claim.share);
    choice.addNew(claim.demand.zones()::contains, 1, 1);
    choice.addNew(_ -> true, 1, 1);
    long slabs = choice.grant(claim.share / (claim.holdings.size() + 1));
    var others = new ArrayList<>(claim.holdings.keySet());
    others.removeAll(choice.donors);
    keepOnly(claim, others, claim.share - slabs);
    return slabs > 0;
  }

  /** Moves what one donor holds beyond half of the claim. */
  private boolean halve(Claim claim) {
    int half = Math.ceilDiv(claim.share, 2);
    for (var holding : claim.holdings.entrySet()) {
      if (holding.getValue() > half) {
        Donor crowded = holding.getKey();
        long moved = grant(claim, (long) holding.getValue() - half, half);
        table.add(claim, crowded, -moved);
        return moved > 0;
      }
    }
    return false;
  }

  /** A claim is often granted before it has pods. While it holds no page, it moves for nothing. */
  private boolean comeNear(Claim claim) {
    if (claim.demand.zones().isEmpty() || claim.demand.use().filledSlabs() > 0) {
      return false;
    }
    for (Donor far : claim.holdings.keySet()) {
      if (!claim.isNear(far)) {
        int slabs = claim.heldOn(far);
        var choice = new Choice(claim, Math.ceilDiv(claim.share, 2));
        choice.addNew(claim.demand.zones()::contains, 1, slabs);
        if (claim.holdings.size() > FEWEST_DONORS) {
          choice.addOwn(claim::isNear);
        }
        if (choice.room >= slabs) {
          table.add(claim, far, -choice.grant(slabs));
          return true;
        }
      }
    }
    return false;
  }

  /** Evens out the claim's own donors and the emptiest others. Returns how many found room. */
  private long grant(Claim claim, long slabs, int mostPerDonor) {
    Set<String> zones = claim.demand.zones();
    var choice = new Choice(claim, mostPerDonor);
    choice.addOwn(claim::isNear);
    choice.addNew(
        zone -> zones.isEmpty() || zones.contains(zone),
        Math.min(USUAL_DONORS, claim.share),
        slabs);
    int fewest = Math.min(FEWEST_DONORS, claim.share);
    if (!choice.suffices(fewest, slabs)) {
      choice.addOwn(donor -> !claim.isNear(donor));
      choice.addNew(zone -> !zones.isEmpty() && !zones.contains(zone), fewest, slabs);
    }
    return choice.grant(slabs);
  }

  /** Takes back what the claim holds beyond its share, from its largest holdings. */
  void trim(Claim claim) {
    if (claim.missing() < 0) {
      keepOnly(claim, List.copyOf(claim.holdings.keySet()), claim.share);
    }
  }

  private void keepOnly(Claim claim, List<Donor> donors, long slabs) {
    int[] kept =
        FairDivision.divide(
            slabs, donors.stream().map(claim::heldOn).map(Recipient::upTo).toList());
    for (int i = 0; i < kept.length; i++) {
      table.add(claim, donors.get(i), (long) kept[i] - claim.heldOn(donors.get(i)));
    }
  }

  /** The donors picked for one grant. */
  private final class Choice {
    private final Claim claim;
    private final int mostPerDonor;
    private final List<Donor> donors = new ArrayList<>();
    private final List<Recipient> recipients = new ArrayList<>();
    private long room;

    Choice(Claim claim, int mostPerDonor) {
      this.claim = claim;
      this.mostPerDonor = mostPerDonor;
    }

    boolean suffices(int width, long slabs) {
      return donors.size() >= width && room >= slabs;
    }

    void addOwn(Predicate<Donor> isWanted) {
      claim.holdings.keySet().stream().filter(isWanted).forEach(this::add);
    }

    void addNew(Predicate<String> isZoneWanted, int width, long slabs) {
      if (!suffices(width, slabs)) {
        table.visitEmptiest(
            isZoneWanted,
            donor -> {
              if (!donor.claims.contains(claim)) {
                add(donor);
              }
              return !suffices(width, slabs);
            });
      }
    }

    private void add(Donor donor) {
      int held = claim.heldOn(donor);
      var recipient =
          new Recipient(held, Math.clamp(donor.free(), 0, Math.max(0, mostPerDonor - held)), 1);
      donors.add(donor);
      recipients.add(recipient);
      room += recipient.limit();
    }

    long grant(long slabs) {
      int[] parts = FairDivision.divide(slabs, recipients);
      for (int i = 0; i < parts.length; i++) {
        table.add(claim, donors.get(i), parts[i]);
      }
      return Math.min(slabs, room);
    }
  }
}
