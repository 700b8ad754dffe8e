package dev.memlend.operator.reconcile;

import static java.util.Objects.requireNonNull;

import dev.memlend.crds.CacheClaim;
import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.Sizes;
import dev.memlend.operator.allocation.Parp;
import dev.memlend.operator.allocation.Use;
import dev.memlend.operator.pool.Holding;
import dev.memlend.operator.pool.Pool;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Follows what claims do, from their agents' reports. Every replica keeps one, so that a new leader
 * knows what the old one did.
 */
public final class Activity {
  /** Bridges the time in which a claim is new, or its grants are, and no agent has seen it used. */
  static final Duration GRACE = Duration.ofSeconds(15);

  private static final Duration LOAD_PERIOD = Duration.ofSeconds(10);

  private static final class History {
    long generation;
    Instant lastActive = Instant.MIN;

    long bytes;
    long bytesAtPeriodStart;
    double load;
  }

  private Map<String, History> histories = new HashMap<>();
  private Instant now = Instant.MIN;
  private Instant periodStart = Instant.MIN;

  public void observe(Pool pool, Instant time) {
    now = time;
    var seen = HashMap.<String, History>newHashMap(pool.claims().size());
    for (CacheClaim claim : pool.claims()) {
      History known = histories.get(claim.getMetadata().getUid());
      History history = known == null ? new History() : known;
      if (known == null) {
        // A new process must not take every claim for new, and so for active.
        history.generation = ClaimReport.reportedGeneration(claim);
      }
      follow(claim, pool.holdingsOf(claim), history);
      if (known == null) {
        history.bytesAtPeriodStart = history.bytes;
      }
      seen.put(claim.getMetadata().getUid(), history);
    }
    histories = seen;
    if (now.isAfter(periodStart.plus(LOAD_PERIOD))) {
      periodStart = now;
      long poolSlabs = pool.lendableSlabs();
      for (History history : histories.values()) {
        double growth = (double) (history.bytes - history.bytesAtPeriodStart) / Sizes.SLAB_BYTES;
        history.load = Parp.nextLoad(history.load, growth, poolSlabs);
        history.bytesAtPeriodStart = history.bytes;
      }
    }
  }

  private void follow(CacheClaim claim, List<Holding> holdings, History history) {
    // A claim that was just edited is about to be used; one with no grant cannot show that it is.
    boolean isActive =
        holdings.isEmpty() || history.generation != claim.getMetadata().getGeneration();
    history.bytes = 0;
    for (Holding holding : holdings) {
      ClaimUsage usage = holding.usage();
      isActive |= !usage.idle() && (usage.hits() > 0 || usage.misses() > 0 || usage.putBytes() > 0);
      history.bytes += holding.usedBytes();
    }
    history.generation = claim.getMetadata().getGeneration();
    if (isActive) {
      history.lastActive = now;
    }
  }

  /** The claim must be in the pool that was observed last. */
  Use useOf(CacheClaim claim) {
    History history = requireNonNull(histories.get(claim.getMetadata().getUid()));
    return new Use(
        history.lastActive.plus(GRACE).isBefore(now),
        Math.clamp(Math.ceilDiv(history.bytes, Sizes.SLAB_BYTES), 0, Integer.MAX_VALUE));
  }

  /** By claim UID. */
  Map<String, Double> loads() {
    var loads = HashMap.<String, Double>newHashMap(histories.size());
    histories.forEach((uid, history) -> loads.put(uid, history.load));
    return loads;
  }
}
