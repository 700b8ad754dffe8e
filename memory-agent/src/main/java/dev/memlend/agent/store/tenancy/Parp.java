package dev.memlend.agent.store.tenancy;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Chooses the claim that gives up the next segment, after PARP (Meng et al., 2010): claims above
 * their floors give in proportion to {@code nice = (0.7 load + 0.3 share) / priority}. Idle claims
 * have no floor, and give before any other. Pure: it sees no memory and no clock. {@code C}
 * identifies a claim.
 */
final class Parp<C> {
  private static final double LOAD_WEIGHT = 0.7;
  private static final double SHARE_WEIGHT = 0.3;
  private static final double SMOOTHING = 0.8;

  /** One claim as it is now. */
  record Claim<C>(C claim, int segments, int floorSegments, int priority, boolean idle) {}

  private static final class ClaimState {
    int segments;
    double load;

    /** The part of a segment that it should have given, and has not. */
    double deficit;
  }

  private Map<C, ClaimState> states = new HashMap<>();

  /** Due each time that as many segments have been taken as the high watermark keeps free. */
  void endPeriod(List<Claim<C>> claims, int periodSegments) {
    var kept = HashMap.<C, ClaimState>newHashMap(claims.size());
    for (var each : claims) {
      var state = stateOf(each);
      double growth = (double) (each.segments() - state.segments) / periodSegments;
      state.load = SMOOTHING * state.load + (1 - SMOOTHING) * growth;
      state.segments = each.segments();
      kept.put(each.claim(), state);
    }
    states = kept;
  }

  void forget(C claim) {
    states.remove(claim);
  }

  /** Empty if no claim is above its floor, which cannot be while they hold more than the pool. */
  Optional<C> victim(List<Claim<C>> claims, int poolSegments) {
    var candidates = candidatesAmong(claims, poolSegments);
    double total = candidates.stream().mapToDouble(each -> nice(each, poolSegments)).sum();
    Claim<C> victim = null;
    for (var candidate : candidates) {
      stateOf(candidate).deficit += nice(candidate, poolSegments) / total;
      if (victim == null || stateOf(candidate).deficit > stateOf(victim).deficit) {
        victim = candidate;
      }
    }
    if (victim == null) {
      return Optional.empty();
    }
    stateOf(victim).deficit--;
    return Optional.of(victim.claim());
  }

  /** The claims that may be made to give. */
  static <C> List<Claim<C>> candidatesAmong(List<Claim<C>> claims, int poolSegments) {
    var idle = claims.stream().filter(each -> each.idle() && each.segments() > 0).toList();
    if (!idle.isEmpty()) {
      return idle;
    }
    long floors =
        claims.stream().filter(each -> !each.idle()).mapToLong(Claim::floorSegments).sum();
    // Floors that the pool cannot bear all shrink by the same factor.
    long fitting = Math.min(floors, poolSegments);
    return claims.stream()
        .filter(each -> each.segments() > each.floorSegments() * fitting / Math.max(1, floors))
        .toList();
  }

  private double nice(Claim<C> each, int poolSegments) {
    double load = Math.max(0, stateOf(each).load);
    double share = (double) each.segments() / Math.max(1, poolSegments);
    return (LOAD_WEIGHT * load + SHARE_WEIGHT * share) / each.priority();
  }

  private ClaimState stateOf(Claim<C> each) {
    return states.computeIfAbsent(each.claim(), _ -> new ClaimState());
  }
}
