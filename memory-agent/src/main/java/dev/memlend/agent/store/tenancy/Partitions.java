package dev.memlend.agent.store.tenancy;

import dev.memlend.agent.store.eviction.ClaimCache;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.protocol.ClaimId;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The claims in the store, and which of them gives up memory next. */
public final class Partitions {
  private final Map<ClaimId, Partition> byClaim = new LinkedHashMap<>();
  private final Parp<Partition> parp = new Parp<>();
  private Grants grants = Grants.NONE;
  private final Caches caches;
  private final int mostSegments;

  /** Makes a new claim's cache. */
  public interface Caches {
    ClaimCache create() throws IOException;
  }

  public Partitions(Caches caches, int mostSegments) {
    this.caches = caches;
    this.mostSegments = mostSegments;
  }

  public Collection<Partition> all() {
    return byClaim.values();
  }

  public @Nullable Partition find(ClaimId claim) {
    return byClaim.get(claim);
  }

  /** Adds the claim if all may share. Null for an unknown claim that may hold nothing. */
  public @Nullable Partition admit(ClaimId claim) {
    var known = byClaim.get(claim);
    return known != null || !grants.shared() ? known : add(claim);
  }

  public boolean isGranted(ClaimId claim) {
    return grantedBytes(claim) > 0;
  }

  public long grantedBytes(ClaimId claim) {
    return grants.of(claim).bytes();
  }

  public void setGrants(Grants next) {
    grants = next;
    next.listed().keySet().forEach(this::add);
    all().forEach(this::applyGrant);
  }

  /** Forgets the unlisted claims that hold nothing. */
  public void prune() {
    for (var each = all().iterator(); each.hasNext(); ) {
      var partition = each.next();
      if (partition.segments() == 0 && !grants.listed().containsKey(partition.claim)) {
        parp.forget(partition);
        partition.cache.close();
        each.remove();
      }
    }
  }

  boolean anyWriting() {
    return all().stream().anyMatch(each -> each.isWriting() && each.grantedSegments() > 0);
  }

  void endPeriod(int periodSegments, int poolSegments) {
    parp.endPeriod(snapshots(poolSegments), periodSegments);
  }

  /** The claim that gives a segment back to the node. Null if none is above its floor. */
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
        .filter(each -> each.outOfRoom && each.segments() > 0)
        .filter(each -> each.segments() > 1 || each.cache.log.current() == null)
        .min(
            Comparator.comparingLong((Partition each) -> each.roundsSincePut)
                .thenComparingInt(each -> -each.segments()))
        .orElse(null);
  }

  public void close() {
    all().forEach(partition -> partition.cache.close());
  }

  private Partition add(ClaimId claim) {
    return byClaim.computeIfAbsent(claim, this::create);
  }

  private Partition create(ClaimId claim) {
    try {
      var partition = new Partition(claim, caches.create());
      applyGrant(partition);
      return partition;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void applyGrant(Partition partition) {
    partition.grant = grants.of(partition.claim);
    long segments = Math.min(partition.grantedSegments(), mostSegments);
    partition.cache.policy.setGrantBytes(segments * SegmentPool.SEGMENT_BYTES);
  }

  private List<Parp.Claim<Partition>> snapshots(int poolSegments) {
    int evenFloor = grants.shared() ? poolSegments / 2 / Math.max(1, byClaim.size()) : 0;
    return all().stream().map(each -> each.snapshot(evenFloor)).toList();
  }
}
