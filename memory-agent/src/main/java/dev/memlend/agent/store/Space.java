package dev.memlend.agent.store;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import org.jspecify.annotations.Nullable;

/**
 * Finds room for puts and takes segments away, within grants and the limit. Guarded by the store's
 * lock.
 */
final class Space {
  private final SegmentPool pool;
  private final EvictionPolicy<Partition, Segment> policy = new LeastRecentlyUsed<>();
  private final Counter evicted;
  private final Counter reclaimed;
  private final Counter dropped;
  private int limit;

  Space(SegmentPool pool, MeterRegistry registry) {
    this.pool = pool;
    evicted = lostBytes("evicted", registry);
    reclaimed = lostBytes("reclaimed", registry);
    dropped = lostBytes("dropped", registry);
  }

  void setLimit(int segments) {
    limit = Math.min(segments, pool.capacity);
  }

  /** An open segment of this claim's that fits the value, unless it may have none. */
  @Nullable Segment roomFor(Partition claim, int valueBytes) {
    var segment = claim.current;
    if (segment == null || !segment.fits(valueBytes) || (segment.isSealed() && !reopen(segment))) {
      if (claim.current != null) {
        claim.seal(claim.current);
      }
      segment = nextSegment(claim);
      claim.current = segment;
    }
    claim.roundsSincePut = 0;
    return segment;
  }

  void used(Segment segment) {
    policy.used(segment.owner, segment);
  }

  void forget(Segment segment, int entry) {
    segment.owner.unrank(segment);
    segment.forget(entry);
    if (segment.fullness() == 0 && segment.isSealed()) {
      release(segment);
    } else {
      segment.owner.rank(segment);
    }
  }

  void forgetDropped(Segment segment) {
    dropped.increment(PageStore.SEGMENT_BYTES);
    release(segment);
  }

  /** Gives back one segment if the store is over its limit. */
  boolean shrinkToLimit() {
    if (pool.size() <= limit) {
      return false;
    }
    reclaim(policy.victim());
    return true;
  }

  /** Gives back one segment if the claim is over its grant. */
  boolean shrinkToGrant(Partition claim) {
    if (claim.segments <= claim.grantedSegments) {
      return false;
    }
    var sparsest = claim.sparsest();
    reclaim(sparsest != null ? sparsest : policy.victimWithin(claim));
    return true;
  }

  private @Nullable Segment nextSegment(Partition claim) {
    // Holes are filled before anything is evicted, and large ones before more is borrowed.
    for (var sparse = claim.sparsest(); sparse != null; sparse = claim.sparsest()) {
      if (mayGrow(claim) && sparse.fullness() > PageStore.SEGMENT_BYTES / 2) {
        break;
      }
      if (reopen(sparse)) {
        return sparse;
      }
    }
    if (claim.grantedSegments == 0 || limit == 0) {
      return null;
    }
    Segment segment;
    if (mayGrow(claim)) {
      segment = pool.take(claim);
    } else {
      var victim =
          claim.segments < claim.grantedSegments ? policy.victim() : policy.victimWithin(claim);
      evicted.increment(PageStore.SEGMENT_BYTES);
      disown(victim);
      segment = pool.recycle(victim, claim);
    }
    claim.segments++;
    return segment;
  }

  private boolean mayGrow(Partition claim) {
    return claim.segments < claim.grantedSegments && pool.size() < limit;
  }

  private boolean reopen(Segment segment) {
    segment.owner.unrank(segment);
    boolean whole = segment.compact();
    if (!whole) {
      forgetDropped(segment);
    }
    return whole;
  }

  private void reclaim(Segment segment) {
    reclaimed.increment(PageStore.SEGMENT_BYTES);
    release(segment);
  }

  private void release(Segment segment) {
    disown(segment);
    pool.release(segment);
  }

  private void disown(Segment segment) {
    segment.owner.disown(segment);
    policy.removed(segment.owner, segment);
  }

  private static Counter lostBytes(String cause, MeterRegistry registry) {
    return Counter.builder("memlend.agent.lost.bytes")
        .description(
            "Segments given up: evicted for a put, reclaimed by the agent, or dropped by the kernel")
        .tag("cause", cause)
        .register(registry);
  }
}
