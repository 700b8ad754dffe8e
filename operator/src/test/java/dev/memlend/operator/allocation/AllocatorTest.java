package dev.memlend.operator.allocation;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

class AllocatorTest {
  private static final Use BUSY = new Use(false, 1000);

  private final Allocator allocator = new Allocator(Map.of());
  private final Map<String, Supply> supplies = new HashMap<>();
  private final Map<String, Demand> demands = new HashMap<>();
  private final Map<String, Double> loads = new HashMap<>();

  private void lend(int slabs, String zone, String... donors) {
    List.of(donors).forEach(donor -> supplies.put(donor, new Supply(slabs, zone)));
  }

  private void ask(String claim, int slabs, int floor, int priority, Use use, String... zones) {
    demands.put(claim, new Demand(claim, slabs, floor, priority, claim, use, Set.of(zones)));
  }

  /** In the order of the claims' names. */
  private List<Integer> totals() {
    return new TreeMap<>(allocator.plan(supplies, demands, loads))
        .values().stream().map(Allotment::slabs).toList();
  }

  private String layout() {
    var slabs = new TreeMap<String, Integer>();
    allocator
        .plan(supplies, demands, loads)
        .get("a")
        .parts()
        .forEach((donor, part) -> slabs.put(donor, part.slabs()));
    return slabs.toString();
  }

  @Test
  void busyClaimsShareByPriorityAboveTheirFloors() {
    lend(180, "", "n");
    ask("a", 999, 10, 8, BUSY);
    ask("b", 999, 10, 1, BUSY);
    assertThat(totals()).containsExactly(160, 20);
    ask("b", 999, 45, 1, BUSY);
    assertThat(totals()).containsExactly(135, 45);
  }

  @Test
  void aShortageIsReclaimedInProportionToNice() {
    lend(1000, "", "n");
    ask("a", 999, 0, 4, BUSY);
    ask("b", 999, 0, 4, BUSY);
    assertThat(totals()).containsExactly(500, 500);
    // 0.7 * 0.5 + 0.3 * 0.55 against 0.3 * 0.55: about three to one.
    loads.put("a", 0.5);
    assertThat(totals()).as("load alone moves nothing").containsExactly(500, 500);
    lend(900, "", "n");
    assertThat(totals()).containsExactly(424, 476);
  }

  @Test
  void whatOneCannotGiveIsSpreadOverTheRest() {
    var victims = List.of(new Parp.Victim(5, 8), new Parp.Victim(99, 2), new Parp.Victim(99, 1));
    assertThat(Parp.reclaim(35, victims)).containsExactly(5, 20, 10);
  }

  @Test
  void aShrinkingDonorTakesMostFromTheLowPriority() {
    lend(180, "", "x");
    ask("a", 90, 0, 8, BUSY);
    ask("b", 90, 0, 1, BUSY);
    assertThat(layout()).isEqualTo("{x=90}");
    lend(162, "", "x");
    assertThat(totals()).containsExactly(88, 74);
  }

  @Test
  void anIdleClaimGivesWayAndGetsItsFloorBackWhenItWakes() {
    lend(100, "", "n");
    ask("a", 100, 25, 8, new Use(true, 60));
    assertThat(totals()).as("alone").containsExactly(100);
    ask("b", 100, 25, 1, new Use(false, 16));
    assertThat(totals())
        .as("its pages stay while the other has room")
        .satisfies(slabs -> assertThat(slabs.getFirst()).isBetween(60, 68));
    ask("b", 100, 25, 1, new Use(false, 40));
    assertThat(totals()).containsExactly(1, 99);
    ask("a", 100, 25, 8, new Use(false, 1));
    assertThat(totals()).containsExactly(25, 75);
  }

  @Test
  void aHugeMinimumDoesNotStarveOthers() {
    lend(100, "", "n");
    ask("a", 1 << 24, 1 << 24, 4, BUSY);
    ask("b", 10, 10, 4, BUSY);
    assertThat(totals()).containsExactly(90, 10);
  }

  @Test
  void aNewcomerDoesNotTakeTheLastSlab() {
    lend(1, "", "n");
    ask("a", 1, 1, 4, BUSY);
    ask("b", 1, 1, 4, BUSY);
    assertThat(totals()).containsExactly(1, 0);
  }

  @Test
  void aClaimSpreadsOverThreeNodesAsTheyJoinAndNoFurther() {
    ask("a", 12, 0, 4, BUSY);
    lend(50, "", "w");
    assertThat(layout()).isEqualTo("{w=12}");
    lend(50, "", "x");
    assertThat(layout()).isEqualTo("{w=6, x=6}");
    lend(50, "", "y");
    assertThat(layout()).isEqualTo("{w=4, x=4, y=4}");
    lend(50, "", "z");
    assertThat(layout()).isEqualTo("{w=4, x=4, y=4}");
  }

  @Test
  void onlyALostDonorsSlabsMoveAndNoneMoveBack() {
    ask("a", 12, 0, 4, BUSY);
    lend(50, "", "w", "x", "y", "z");
    assertThat(layout()).isEqualTo("{w=3, x=3, y=3, z=3}");
    supplies.remove("w");
    assertThat(layout()).isEqualTo("{x=4, y=4, z=4}");
    lend(50, "", "w");
    assertThat(layout()).isEqualTo("{x=4, y=4, z=4}");
  }

  @Test
  void anEmptyClaimFollowsItsPodsAndAFilledOneOnlyGrowsTowardThem() {
    lend(50, "east", "e1", "e2", "e3");
    lend(50, "west", "w1", "w2", "w3");
    ask("a", 12, 0, 4, Use.FRESH);
    assertThat(layout()).isEqualTo("{e1=2, e2=2, e3=2, w1=2, w2=2, w3=2}");
    ask("a", 12, 0, 4, Use.FRESH, "west");
    assertThat(layout()).isEqualTo("{w1=4, w2=4, w3=4}");
    ask("a", 15, 0, 4, BUSY, "east");
    assertThat(layout()).isEqualTo("{e1=1, e2=1, e3=1, w1=4, w2=4, w3=4}");
  }

  @Test
  void spreadRanksAboveZone() {
    lend(50, "east", "e1");
    lend(50, "west", "w1", "w2", "w3");
    ask("a", 12, 0, 4, Use.FRESH, "east");
    assertThat(layout()).isEqualTo("{e1=4, w1=4, w2=4}");
  }
}
