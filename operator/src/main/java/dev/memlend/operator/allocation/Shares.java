package dev.memlend.operator.allocation;

import dev.memlend.operator.allocation.FairDivision.Recipient;
import dev.memlend.operator.allocation.Parp.Victim;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;

/**
 * Decides how many slabs each claim gets, wherever they lie.
 *
 * <p>The pool meets one {@link Need} after another, and the first that it cannot meet is contested.
 * There PARP takes from what claims hold, but only to cover a shortage: left to run, it would trade
 * slabs for ever, and each trade loses pages. A claim's fair part, in proportion to priority, is
 * where PARP comes to rest. One that is a quarter below it is raised to it, and none is pushed that
 * low, so dividing again changes nothing.
 */
final class Shares {
  /** In order of rank. Each includes those before it. */
  private enum Need {
    /** Even for an idle claim, whose agent would otherwise never see it wake. */
    ONE_SLAB(_ -> 1),
    ACTIVE_FLOORS(demand -> demand.use().isIdle() ? 0 : demand.floorSlabs()),
    ROOM_TO_GROW(demand -> demand.use().isIdle() ? 0 : demand.use().slabsToGrowInto()),
    IDLE_PAGES(demand -> demand.use().filledSlabs()),
    IDLE_FLOORS(Demand::floorSlabs),
    WHOLE_SIZES(Demand::slabs);

    @SuppressWarnings("ImmutableEnumChecker") // The functions are pure.
    private final ToLongFunction<Demand> slabs;

    Need(ToLongFunction<Demand> slabs) {
      this.slabs = slabs;
    }
  }

  private static final int TOLERANCE_DIVISOR = 4;

  private final long poolSlabs;
  private final List<GrantTable.Claim> claims;

  private Shares(long poolSlabs, List<GrantTable.Claim> claims) {
    this.poolSlabs = poolSlabs;
    this.claims = claims;
  }

  /** Slabs for each claim, in their order. Earlier claims win ties. */
  static int[] divide(long poolSlabs, List<GrantTable.Claim> claims) {
    int[] met = new int[claims.size()];
    for (Need need : Need.values()) {
      int[] asked = new int[met.length];
      for (int i = 0; i < met.length; i++) {
        Demand demand = claims.get(i).demand;
        asked[i] = Math.clamp(need.slabs.applyAsLong(demand), met[i], demand.slabs());
      }
      if (sum(asked) > poolSlabs) {
        return new Shares(poolSlabs, claims).contest(met, asked);
      }
      met = asked;
    }
    return met;
  }

  private int[] contest(int[] least, int[] most) {
    int[] fair = topUp(least, most);
    int[] slabs = new int[fair.length];
    int[] spare = new int[fair.length];
    for (int i = 0; i < fair.length; i++) {
      int lowest = Math.max(least[i], fair[i] - fair[i] / TOLERANCE_DIVISOR);
      int held = (int) Math.min(claims.get(i).granted(), most[i]);
      slabs[i] = held < lowest ? fair[i] : held;
      spare[i] = Math.max(0, held - lowest);
    }
    long shortage = sum(slabs) - poolSlabs;
    if (shortage <= 0) {
      return topUp(slabs, most);
    }
    var victims = new ArrayList<Victim>(slabs.length);
    for (int i = 0; i < slabs.length; i++) {
      victims.add(new Victim(spare[i], claims.get(i).nice(slabs[i], poolSlabs)));
    }
    int[] given = Parp.reclaim(shortage, victims);
    Arrays.setAll(slabs, i -> slabs[i] - given[i]);
    return slabs;
  }

  /** Hands out the rest of the pool, first to those that have the least for their priority. */
  private int[] topUp(int[] from, int[] most) {
    var recipients = new ArrayList<Recipient>(from.length);
    for (int i = 0; i < from.length; i++) {
      recipients.add(new Recipient(from[i], most[i] - from[i], claims.get(i).demand.priority()));
    }
    int[] slabs = FairDivision.divide(poolSlabs - sum(from), recipients);
    Arrays.setAll(slabs, i -> from[i] + slabs[i]);
    return slabs;
  }

  private static long sum(int[] slabs) {
    return IntStream.of(slabs).asLongStream().sum();
  }
}
