package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.Sizes;
import dev.memlend.operator.allocation.Parp;
import dev.memlend.operator.allocation.Use;
import dev.memlend.operator.pool.LiveClaim;
import dev.memlend.operator.pool.Pool;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;

/**
 * Follows what claims do, from their agents' reports. Every replica keeps one, so that a new leader
 * knows what the old one did.
 */
public final class Activity {
  /** Bridges the time in which a claim is new, or its grants are, and no agent has seen it used. */
  static final Duration GRACE = Duration.ofSeconds(15);

  private static final Duration LOAD_PERIOD = Duration.ofSeconds(10);

  private static final class ClaimActivity {
    long generation;
    Instant lastActive = Instant.MIN;
    long bytesAtPeriodStart;

    ClaimActivity(LiveClaim claim) {
      // A new process must not take every claim for new, and so for active.
      generation = ClaimStatuses.reportedGeneration(claim.resource());
      bytesAtPeriodStart = claim.usedBytes();
    }
  }

  private final Map<String, ClaimActivity> byClaim = new HashMap<>();
  private Map<String, Double> loads = Map.of();
  private Instant idleIfUnusedSince = Instant.MIN;
  private Instant periodStart = Instant.MIN;

  public void observe(Pool pool, Instant now) {
    idleIfUnusedSince = now.minus(GRACE);
    Map<String, LiveClaim> claims = pool.liveClaims();
    for (LiveClaim claim : claims.values()) {
      ClaimActivity activity = byClaim.computeIfAbsent(claim.uid(), _ -> new ClaimActivity(claim));
      // A claim that was just edited is about to be used; one with no grant cannot show that it is.
      if (claim.isInUse()
          || activity.generation != claim.generation()
          || claim.holdings().isEmpty()) {
        activity.lastActive = now;
      }
      activity.generation = claim.generation();
    }
    if (byClaim.size() > claims.size()) {
      byClaim.keySet().retainAll(claims.keySet());
    }
    if (now.isAfter(periodStart.plus(LOAD_PERIOD))) {
      periodStart = now;
      endPeriod(pool);
    }
  }

  private void endPeriod(Pool pool) {
    var next = HashMap.<String, Double>newHashMap(byClaim.size());
    for (LiveClaim claim : pool.liveClaims().values()) {
      ClaimActivity activity = activityOf(claim);
      double growth = (double) (claim.usedBytes() - activity.bytesAtPeriodStart) / Sizes.SLAB_BYTES;
      next.put(
          claim.uid(),
          Parp.nextLoad(loads.getOrDefault(claim.uid(), 0.0), growth, pool.lendableSlabs()));
      activity.bytesAtPeriodStart = claim.usedBytes();
    }
    loads = next;
  }

  /** The claim must be in the pool that was observed last. */
  Use useOf(LiveClaim claim) {
    return new Use(
        activityOf(claim).lastActive.isBefore(idleIfUnusedSince),
        Math.clamp(Math.ceilDiv(claim.usedBytes(), Sizes.SLAB_BYTES), 0, Integer.MAX_VALUE));
  }

  /** By claim UID; zero if absent. */
  Map<String, Double> loads() {
    return loads;
  }

  private ClaimActivity activityOf(LiveClaim claim) {
    return requireNonNull(byClaim.get(claim.uid()));
  }
}
