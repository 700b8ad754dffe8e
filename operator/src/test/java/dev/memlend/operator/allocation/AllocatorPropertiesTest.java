package dev.memlend.operator.allocation;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Changes a cluster at random, and checks every plan against the promises. */
class AllocatorPropertiesTest {
  private final Map<String, Supply> supplies = new HashMap<>();
  private final Map<String, Demand> demands = new HashMap<>();
  private final Map<String, Double> loads = new HashMap<>();

  @ParameterizedTest(name = "seed {0}")
  @ValueSource(ints = {1, 2, 3, 4, 5, 6, 7, 8, 12, 20})
  void everyPlanOfAChangingClusterKeepsThePromises(int seed) {
    var random = new Random(seed);
    var allocator = new Allocator(Map.of());
    Map<String, Map<String, Integer>> held = Map.of();
    for (int step = 0; step < 400; step++) {
      change(random, "n" + random.nextInt(2 * seed), "c" + random.nextInt(12));

      Map<String, Allotment> plan = allocator.plan(supplies, demands, loads);

      assertNeverOvercommitted(plan);
      assertFloorsHeld(plan);
      assertThat(onLeavingDonors(slabsOf(plan)))
          .as("left on leaving donors")
          .isEqualTo(neededOfLeavingDonors());
      assertNoNeedlessMove(held, slabsOf(plan));
      var reordered =
          new Allocator(held)
              .plan(new TreeMap<>(supplies).reversed(), new TreeMap<>(demands).reversed(), loads);
      held = slabsOf(plan);
      assertThat(slabsOf(reordered)).as("deterministic").isEqualTo(held);
      assertThat(slabsOf(new Allocator(held).plan(supplies, demands, Map.of())))
          .as("stable under a new leader")
          .isEqualTo(held);
      assertThat(allocator.plan(supplies, demands, loads)).as("stable").isEqualTo(plan);
    }
  }

  /** The loop is closed here: claims fill what they are granted, and that changes their demand. */
  @ParameterizedTest(name = "seed {0}")
  @ValueSource(ints = {1, 2, 3, 4, 5, 6, 7, 8})
  void claimsThatFillTheirGrantsComeToRest(int seed) {
    var random = new Random(seed);
    IntStream.range(0, 60).forEach(i -> change(random, "n" + i % 6, "c" + i % 8));
    var allocator = new Allocator(Map.of());
    var plans = new ArrayList<Map<String, Allotment>>();
    for (int round = 0; round < 60; round++) {
      Map<String, Allotment> plan = allocator.plan(supplies, demands, loads);
      plans.add(plan);
      demands.replaceAll(
          (claim, old) -> {
            boolean isIdle = old.use().isIdle();
            int filled =
                Math.min(plan.get(claim).slabs(), old.use().filledSlabs() + (isIdle ? 0 : 2));
            return new Demand(
                claim,
                old.slabs(),
                old.floorSlabs(),
                old.priority(),
                "",
                new Use(isIdle, filled),
                old.zones());
          });
      loads.replaceAll((_, _) -> random.nextDouble());
    }
    assertThat(plans.subList(40, 60)).containsOnly(plans.getLast());
  }

  private void change(Random random, String donor, String claim) {
    switch (random.nextInt(6)) {
      case 0 -> supplies.remove(donor);
      case 1 -> demands.remove(claim);
      case 2, 3 ->
          supplies.put(
              donor,
              new Supply(random.nextInt(60), "z" + donor.hashCode() % 3, random.nextInt(5) == 0));
      default -> {
        int slabs = random.nextInt(50);
        var use =
            new Use(random.nextInt(3) == 0, random.nextBoolean() ? 0 : random.nextInt(slabs + 1));
        Set<String> zones = random.nextBoolean() ? Set.of() : Set.of("z" + random.nextInt(4));
        demands.put(
            claim,
            new Demand(
                claim, slabs, random.nextInt(slabs + 1), 1 + random.nextInt(8), "", use, zones));
        loads.put(claim, random.nextDouble());
      }
    }
  }

  private int pool() {
    return supplies.values().stream().mapToInt(Supply::slabs).sum();
  }

  private int neededOfLeavingDonors() {
    int staying =
        supplies.values().stream().filter(each -> !each.isLeaving()).mapToInt(Supply::slabs).sum();
    return Math.clamp(
        demands.values().stream().mapToInt(Demand::slabs).sum() - staying, 0, pool() - staying);
  }

  /** As far as they can still lend it. */
  private int onLeavingDonors(Map<String, Map<String, Integer>> held) {
    var byDonor = byDonor(held);
    return supplies.entrySet().stream()
        .filter(each -> each.getValue().isLeaving())
        .mapToInt(each -> Math.min(each.getValue().slabs(), byDonor.getOrDefault(each.getKey(), 0)))
        .sum();
  }

  private void assertNeverOvercommitted(Map<String, Allotment> plan) {
    var byDonor = byDonor(slabsOf(plan));
    byDonor.forEach(
        (donor, slabs) ->
            assertThat(slabs).as("on " + donor).isBetween(1, supplies.get(donor).slabs()));
    assertThat(sum(byDonor))
        .as("nothing idles while a claim is short")
        .isEqualTo(Math.min(pool(), demands.values().stream().mapToInt(Demand::slabs).sum()));
  }

  private void assertFloorsHeld(Map<String, Allotment> plan) {
    var floors = new HashMap<String, Integer>();
    demands.forEach(
        (claim, demand) ->
            floors.put(
                claim,
                Math.max(
                    Math.min(1, demand.slabs()), demand.use().isIdle() ? 0 : demand.floorSlabs())));
    boolean poolBearsFloors = sum(floors) <= pool();
    var slabs = slabsOf(plan);
    demands.forEach(
        (claim, demand) -> {
          Allotment got = plan.get(claim);
          assertThat(sum(slabs.get(claim)))
              .isEqualTo(got.slabs())
              .isBetween(poolBearsFloors ? floors.get(claim) : 0, demand.slabs());
          assertThat(got.parts().values().stream().mapToInt(Allotment.Part::floorSlabs).sum())
              .as("slabs that agents are told to protect")
              .isBetween(Math.min(got.slabs(), demand.floorSlabs()), demand.floorSlabs() + 1);
        });
  }

  /** Beyond what donors and shares demand, only empty claims and badly spread ones lose slabs. */
  private void assertNoNeedlessMove(
      Map<String, Map<String, Integer>> before, Map<String, Map<String, Integer>> after) {
    int excused = Math.max(0, onLeavingDonors(before) - neededOfLeavingDonors());
    for (var donor : byDonor(before).entrySet()) {
      excused +=
          Math.max(
              0,
              donor.getValue() - supplies.getOrDefault(donor.getKey(), new Supply(0, "")).slabs());
    }
    int taken = 0;
    for (Demand demand : demands.values()) {
      var was = before.getOrDefault(demand.claim(), Map.of());
      var now = after.get(demand.claim());
      if (demand.use().filledSlabs() > 0) {
        excused += Math.max(0, sum(was) - sum(now));
        long survivors = was.keySet().stream().filter(now::containsKey).count();
        int worthKeeping = survivors < 3 ? sum(now) / 3 : Math.ceilDiv(sum(now), 2);
        for (var holding : was.entrySet()) {
          taken +=
              Math.max(
                  0,
                  Math.min(holding.getValue(), worthKeeping)
                      - now.getOrDefault(holding.getKey(), 0));
        }
      }
    }
    assertThat(taken).as("slabs taken back").isLessThanOrEqualTo(excused);
  }

  private static Map<String, Map<String, Integer>> slabsOf(Map<String, Allotment> plan) {
    var slabs = new HashMap<String, Map<String, Integer>>();
    plan.forEach(
        (claim, got) ->
            slabs.put(
                claim,
                got.parts().keySet().stream()
                    .collect(Collectors.toMap(donor -> donor, got::slabsOn))));
    return slabs;
  }

  private static Map<String, Integer> byDonor(Map<String, Map<String, Integer>> plan) {
    var slabs = new HashMap<String, Integer>();
    plan.values()
        .forEach(held -> held.forEach((donor, count) -> slabs.merge(donor, count, Integer::sum)));
    return slabs;
  }

  private static int sum(Map<String, Integer> slabs) {
    return slabs.values().stream().mapToInt(Integer::intValue).sum();
  }
}
