package dev.memlend.agent.store.tenancy;

import static org.assertj.core.api.Assertions.assertThat;

import dev.memlend.agent.store.tenancy.Parp.Claim;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class ParpTest {
  private final Parp<Integer> parp = new Parp<>();

  static LongStream seeds() {
    return LongStream.range(0, 20);
  }

  @Test
  void claimsGiveInProportionToShareOverPriority() {
    var claims = List.of(active(0, 40, 0, 8), active(1, 40, 0, 1), active(2, 20, 0, 4));
    assertThat(givenOf(100, claims)).containsExactly(10, 80, 10);
  }

  @Test
  void aClaimThatGrowsGivesMore() {
    for (int period = 0; period <= 100; period++) {
      parp.endPeriod(List.of(active(0, period * 10, 0, 4), active(1, 50, 0, 4)), 10);
    }
    // A load of 1 and half the pool, against half the pool alone: 0.85 to 0.15.
    assertThat(givenOf(100, List.of(active(0, 50, 0, 4), active(1, 50, 0, 4))))
        .containsExactly(85, 15);
  }

  @Test
  void whatAClaimAtItsFloorCannotGiveIsSpreadOverTheRest() {
    var claims = List.of(active(0, 60, 60, 1), active(1, 30, 0, 4), active(2, 10, 0, 4));
    assertThat(givenOf(100, claims)).containsExactly(0, 75, 25);
  }

  @Test
  void anIdleClaimGivesFirstWhateverItsFloorAndPriority() {
    var claims = List.of(active(0, 90, 0, 1), new Claim<>(1, 10, 10, 8, true));
    assertThat(givenOf(10, claims)).containsExactly(0, 10);
  }

  @ParameterizedTest(name = "seed {0}")
  @MethodSource("seeds")
  void anyPoolIsReachedWithFloorsHeldAndAlwaysInTheSameWay(long seed) {
    assertThat(victimsOf(seed)).isNotEmpty().isEqualTo(victimsOf(seed));
  }

  /** Claims grow, sleep and wake while the pool changes size. Returns the victims. */
  private static List<Integer> victimsOf(long seed) {
    var random = new Random(seed);
    var parp = new Parp<Integer>();
    var claims = new ArrayList<Claim<Integer>>();
    for (int id = 0, count = 1 + random.nextInt(8); id < count; id++) {
      claims.add(active(id, 0, random.nextInt(40), 1 + random.nextInt(8)));
    }
    var victims = new ArrayList<Integer>();
    for (int round = 0; round < 50; round++) {
      claims.replaceAll(each -> changed(each, random.nextInt(30), random.nextInt(8) == 0));
      parp.endPeriod(claims, 16);
      int pool = random.nextInt(300);
      int floors =
          claims.stream().filter(each -> !each.idle()).mapToInt(Claim::floorSegments).sum();
      while (claims.stream().mapToInt(Claim::segments).sum() > pool) {
        var victim = claims.get(parp.victim(claims, pool).orElseThrow());
        int floor = victim.floorSegments();
        int kept = victim.idle() ? 0 : floors <= pool ? floor : floor * pool / floors;
        assertThat(victim.segments()).as("round %d of %s", round, claims).isGreaterThan(kept);
        claims.set(victim.claim(), changed(victim, -1, victim.idle()));
        victims.add(victim.claim());
      }
    }
    return victims;
  }

  private List<Integer> givenOf(int segments, List<Claim<Integer>> claims) {
    var victims =
        IntStream.range(0, segments).mapToObj(_ -> parp.victim(claims, 100).orElseThrow()).toList();
    return claims.stream().map(each -> Collections.frequency(victims, each.claim())).toList();
  }

  private static Claim<Integer> active(int id, int segments, int floor, int priority) {
    return new Claim<>(id, segments, floor, priority, false);
  }

  private static Claim<Integer> changed(Claim<Integer> was, int growth, boolean idle) {
    return new Claim<>(
        was.claim(), was.segments() + growth, was.floorSegments(), was.priority(), idle);
  }
}
