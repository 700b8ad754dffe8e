package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/** The claims in the store, and which of them gives way. Guarded by the store's lock. */
final class Partitions {
  private final Map<ClaimId, Partition> byClaim = new LinkedHashMap<>();
  private final Parp<Partition> parp = new Parp<>();
  private Grants grants = Grants.NONE;
  private final int mostSegments;
  private final SplittableRandom random;
  private final Runnable wakeSampler;

  Partitions(int mostSegments, SplittableRandom random, Runnable wakeSampler) {
    this.mostSegments = mostSegments;
    this.random = random;
    this.wakeSampler = wakeSampler;
  }

  Collection<Partition> all() {
    return byClaim.values();
  }

  @Nullable Partition find(ClaimId claim) {
    return byClaim.get(claim);
  }

  /** Null for a stranger that may hold nothing. */
  @Nullable Partition admit(ClaimId claim) {
    var known = byClaim.get(claim);
    return known != null || !grants.shared() ? known : add(claim);
  }

  boolean isGranted(ClaimId claim) {
    return grants.of(claim).bytes() > 0;
  }

  void setGrants(Grants next) {
    grants = next;
    next.listed().keySet().forEach(this::add);
    all().forEach(this::applyGrant);
  }

  /** Forgets the unlisted claims that hold nothing. */
  void prune() {
    for (var each = all().iterator(); each.hasNext(); ) {
      var partition = each.next();
      if (partition.segments() == 0 && !grants.listed().containsKey(partition.claim)) {
        parp.forget(partition);
        partition.history.close();
        each.remove();
      }
    }
  }

  boolean anyWriting() {
    return all().stream().anyMatch(each -> each.isWriting() && each.grantedSegments() > 0);
  }

  /** One with a batch of requests to study. */
  @Nullable AccessSampler dueSampler() {
    for (var partition : all()) {
      if (partition.history.sampler.hasBatch()) {
        return partition.history.sampler;
      }
    }
    return null;
  }

  void endPeriod(int periodSegments, int poolSegments) {
    parp.endPeriod(snapshots(poolSegments), periodSegments);
  }

  /** Null if no claim is above its floor. */
  @Nullable Partition victim(int poolSegments) {
    return parp.victim(snapshots(poolSegments), poolSegments).orElse(null);
  }

  /** The claim that makes room for puts, or null if none should. */
  @Nullable Partition victimForPuts(int poolSegments) {
    if (all().stream().mapToLong(Partition::grantedSegments).sum() > poolSegments
        || grants.shared()) {
      var snapshots = snapshots(poolSegments);
      for (var each : Parp.candidatesAmong(snapshots, poolSegments)) {
        if (!each.idle() && each.claim().growth.takeOwnEviction()) {
          return each.claim();
        }
      }
      var victim = parp.victim(snapshots, poolSegments);
      if (victim.isPresent()) {
        return victim.get();
      }
    }
    // All grants fit, or all claims are at their floors: one that is full replaces its own pages.
    return all().stream()
        .filter(each -> each.outOfRoom && each.segments() > (each.current == null ? 0 : 1))
        .min(
            Comparator.comparingLong((Partition each) -> each.roundsSincePut)
                .thenComparingInt(each -> -each.segments()))
        .orElse(null);
  }

  void close() {
    all().forEach(partition -> partition.history.close());
  }

  private Partition add(ClaimId claim) {
    return byClaim.computeIfAbsent(claim, this::create);
  }

  private Partition create(ClaimId claim) {
    try {
      var history = new HitDensityPolicy(mostSegments, random.split(), wakeSampler);
      var partition = new Partition(claim, grants.of(claim), history, random.split());
      applyGrant(partition);
      return partition;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void applyGrant(Partition partition) {
    partition.grant = grants.of(partition.claim);
    long segments = Math.min(partition.grantedSegments(), mostSegments);
    partition.history.sampler.setClaimBytes(segments * PageStore.SEGMENT_BYTES);
  }

  private List<Parp.Claim<Partition>> snapshots(int poolSegments) {
    int evenFloor = grants.shared() ? poolSegments / 2 / Math.max(1, byClaim.size()) : 0;
    return all().stream()
        .map(
            each ->
                new Parp.Claim<>(
                    each,
                    each.segments(),
                    Math.max(evenFloor, PageStore.segmentsIn(each.grant.floorBytes())),
                    each.grant.priority(),
                    each.idleness.isIdle()))
        .toList();
  }
}
