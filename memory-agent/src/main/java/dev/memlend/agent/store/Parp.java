package dev.memlend.agent.store;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Chooses the claim that gives up the next segment, after PARP (Meng et al., 2010): claims above
 * their floors give in proportion to {@code nice = (0.7 load + 0.3 share) / priority}. Idle claims
 * have no floor, and give before any other. Pure: it sees no memory and no clock.
 *
 * @param <C> a claim
 */
final class Parp<C> {
  private static final double LOAD_WEIGHT = 0.7;
  private static final double SHARE_WEIGHT = 0.3;
  private static final double SMOOTHING = 0.8;

  /** One claim as it is now. */
  record Standing<C>(C claim, int segments, int floorSegments, int priority, boolean idle) {}

  private static final class History {
    int segments;
    double load;

    /** The part of a segment that it should have given, and has not. */
    double debt;
  }

  private Map<C, History> histories = new HashMap<>();

  /** Due each time that as many segments have been taken as the high watermark keeps free. */
  void endPeriod(List<Standing<C>> claims, int periodSegments) {
    var kept = HashMap.<C, History>newHashMap(claims.size());
    for (var standing : claims) {
      var history = historyOf(standing);
      double growth = (double) (standing.segments() - history.segments) / periodSegments;
      history.load = SMOOTHING * history.load + (1 - SMOOTHING) * growth;
      history.segments = standing.segments();
      kept.put(standing.claim(), history);
    }
    histories = kept;
  }

  void forget(C claim) {
    histories.remove(claim);
  }

  /** Empty if no claim is above its floor, which cannot be while they hold more than the pool. */
  Optional<C> victim(List<Standing<C>> claims, int poolSegments) {
    var givers = giversAmong(claims, poolSegments);
    double total = givers.stream().mapToDouble(each -> nice(each, poolSegments)).sum();
    Standing<C> victim = null;
    for (var giver : givers) {
      historyOf(giver).debt += nice(giver, poolSegments) / total;
      if (victim == null || historyOf(giver).debt > historyOf(victim).debt) {
        victim = giver;
      }
    }
    if (victim == null) {
      return Optional.empty();
    }
    historyOf(victim).debt--;
    return Optional.of(victim.claim());
  }

  /** The claims that may be made to give. */
  static <C> List<Standing<C>> giversAmong(List<Standing<C>> claims, int poolSegments) {
    var idle = claims.stream().filter(each -> each.idle() && each.segments() > 0).toList();
    if (!idle.isEmpty()) {
      return idle;
    }
    long floors =
        claims.stream().filter(each -> !each.idle()).mapToLong(Standing::floorSegments).sum();
    // Floors that the pool cannot bear all shrink by the same factor.
    long borne = Math.min(floors, poolSegments);
    return claims.stream()
        .filter(each -> each.segments() > each.floorSegments() * borne / Math.max(1, floors))
        .toList();
  }

  private double nice(Standing<C> standing, int poolSegments) {
    double load = Math.max(0, historyOf(standing).load);
    double share = (double) standing.segments() / Math.max(1, poolSegments);
    return (LOAD_WEIGHT * load + SHARE_WEIGHT * share) / standing.priority();
  }

  private History historyOf(Standing<C> standing) {
    return histories.computeIfAbsent(standing.claim(), _ -> new History());
  }
}
