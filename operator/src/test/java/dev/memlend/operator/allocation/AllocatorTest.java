package dev.memlend.operator.allocation;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AllocatorTest {
  private static Demand demand(String claim, int slabs, Integer minSlabs, int priority) {
    return new Demand(claim, slabs, minSlabs, priority, Instant.EPOCH);
  }

  private static Map<String, Map<String, Integer>> plan(
      Map<String, Integer> capacities,
      List<Demand> demands,
      Map<String, Map<String, Integer>> held) {
    var slabs = new HashMap<String, Map<String, Integer>>();
    Allocator.plan(capacities, demands, held)
        .forEach((claim, got) -> slabs.put(claim, got.slabs()));
    return slabs;
  }

  @Test
  void halfThePoolIsEvenAndTheRestGoesByPriority() {
    var plan =
        Allocator.plan(
            Map.of("n", 180),
            List.of(demand("a", 999, null, 8), demand("b", 999, null, 1)),
            Map.of());
    assertThat(plan.get("a")).isEqualTo(new Allotment(Map.of("n", 45 + 80), Map.of("n", 45)));
    assertThat(plan.get("b")).isEqualTo(new Allotment(Map.of("n", 45 + 10), Map.of("n", 45)));
  }

  @Test
  void aHugeMinimumDoesNotStarveOthers() {
    var plan =
        plan(
            Map.of("n", 100),
            List.of(demand("a", 1 << 24, 1 << 24, 4), demand("b", 10, null, 4)),
            Map.of());
    assertThat(plan).isEqualTo(Map.of("a", Map.of("n", 90), "b", Map.of("n", 10)));
  }

  @Test
  void aNewcomerDoesNotTakeTheLastSlab() {
    var newcomer = new Demand("a", 1, null, 4, Instant.ofEpochSecond(1));
    var plan = plan(Map.of("n", 1), List.of(newcomer, demand("b", 1, null, 4)), Map.of());
    assertThat(plan).isEqualTo(Map.of("a", Map.of(), "b", Map.of("n", 1)));
  }

  @Test
  void onlyALostDonorsSlabsMoveAndNoneMoveBack() {
    var three = Map.of("x", 50, "y", 40, "z", 30);
    var demands = List.of(demand("a", 12, null, 4));
    var first = plan(three, demands, Map.of());
    assertThat(first.get("a")).isEqualTo(Map.of("x", 4, "y", 4, "z", 4));
    var second = plan(Map.of("x", 50, "z", 30), demands, first);
    assertThat(second.get("a")).isEqualTo(Map.of("x", 6, "z", 6));
    assertThat(plan(three, demands, second)).isEqualTo(second);
  }

  @Test
  void aClaimOnOneNodeSpreadsWhenASecondJoins() {
    var plan =
        plan(
            Map.of("x", 50, "y", 50),
            List.of(demand("a", 9, null, 4)),
            Map.of("a", Map.of("x", 9)));
    assertThat(plan.get("a")).isEqualTo(Map.of("x", 5, "y", 4));
  }

  @ParameterizedTest(name = "seed {0}")
  @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8})
  void everyPlanOfAChangingClusterKeepsThePromises(long seed) {
    var random = new Random(seed);
    var capacities = new HashMap<String, Integer>();
    var demands = new HashMap<String, Demand>();
    Map<String, Map<String, Integer>> held = Map.of();
    for (int step = 0; step < 400; step++) {
      String donor = "n" + random.nextInt(2 * (int) seed);
      String claim = "c" + random.nextInt(12);
      switch (random.nextInt(6)) {
        case 0 -> capacities.remove(donor);
        case 1 -> demands.remove(claim);
        case 2, 3 -> capacities.put(donor, random.nextInt(60));
        default -> demands.put(claim, randomDemand(claim, 50, random));
      }
      var asked = new ArrayList<>(demands.values());
      var plan = plan(capacities, asked, held);
      assertSound(capacities, asked, plan);
      assertNoNeedlessMove(capacities, held, plan);
      assertThat(plan(capacities, asked, plan)).as("stable").isEqualTo(plan);
      Collections.shuffle(asked, random);
      assertThat(plan(new TreeMap<>(capacities).reversed(), asked, held))
          .as("deterministic")
          .isEqualTo(plan);
      held = plan;
    }
  }

  @ParameterizedTest(name = "claims of up to {0} slabs")
  @ValueSource(ints = {128, 1024})
  void plansADatacenter(int mostSlabs) {
    var random = new Random(1);
    var capacities = new HashMap<String, Integer>();
    IntStream.range(0, 5_000).forEach(i -> capacities.put("n" + i, random.nextInt(512)));
    var demands =
        IntStream.range(0, 10_000).mapToObj(i -> randomDemand("c" + i, mostSlabs, random)).toList();
    var first = plan(capacities, demands, Map.of());
    assertSound(capacities, demands, first);
    capacities.remove("n7");
    assertNoNeedlessMove(capacities, first, plan(capacities, demands, first));
  }

  private static Demand randomDemand(String claim, int mostSlabs, Random random) {
    int slabs = 1 + random.nextInt(mostSlabs);
    return demand(
        claim,
        slabs,
        random.nextBoolean() ? null : random.nextInt(slabs + 1),
        1 + random.nextInt(8));
  }

  private static void assertSound(
      Map<String, Integer> capacities,
      List<Demand> demands,
      Map<String, Map<String, Integer>> plan) {
    byDonor(plan)
        .forEach(
            (donor, slabs) ->
                assertThat(slabs).as("on " + donor).isBetween(1, capacities.get(donor)));
    int pool = sum(capacities);
    assertThat(sum(byDonor(plan)))
        .as("nothing idles while a claim is short")
        .isEqualTo(Math.min(pool, demands.stream().mapToInt(Demand::slabs).sum()));
    var floors = new HashMap<String, Integer>();
    for (Demand demand : demands) {
      floors.put(
          demand.claim(),
          Math.min(
              demand.slabs(),
              Objects.requireNonNullElse(
                  demand.minSlabs(), Math.max(1, pool / 2 / demands.size()))));
    }
    boolean poolBearsFloors = sum(floors) <= pool;
    for (Demand demand : demands) {
      assertThat(sum(plan.get(demand.claim())))
          .isBetween(poolBearsFloors ? floors.get(demand.claim()) : 0, demand.slabs());
    }
  }

  private static void assertNoNeedlessMove(
      Map<String, Integer> capacities,
      Map<String, Map<String, Integer>> before,
      Map<String, Map<String, Integer>> after) {
    int excused = 0;
    for (var donor : byDonor(before).entrySet()) {
      excused += Math.max(0, donor.getValue() - capacities.getOrDefault(donor.getKey(), 0));
    }
    int taken = 0;
    for (var claim : before.entrySet()) {
      var now = after.getOrDefault(claim.getKey(), Map.of());
      excused += Math.max(0, sum(claim.getValue()) - sum(now));
      for (var holding : claim.getValue().entrySet()) {
        int worthKeeping = Math.min(holding.getValue(), Math.ceilDiv(sum(now), 2));
        taken += Math.max(0, worthKeeping - now.getOrDefault(holding.getKey(), 0));
      }
    }
    assertThat(taken).as("slabs taken back").isLessThanOrEqualTo(excused);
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
