package dev.memlend.agent.store;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import org.jspecify.annotations.Nullable;

/**
 * Finds room for puts and takes segments away, within grants and the limit. While claims grow, it
 * asks for free segments to be kept between two watermarks. Guarded by the store's lock.
 */
final class Space {
  private static final int MOST_FREE = 16;
  private static final int LIMIT_PER_FREE = 32;

  private final SegmentPool pool;
  private final Partitions partitions;
  private final Counter evicted;
  private final Counter reclaimed;
  private final Counter dropped;
  private int limit;
  private int takenInPeriod;

  Space(SegmentPool pool, Partitions partitions, MeterRegistry registry) {
    this.partitions = partitions;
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

  /** Whether a put would have to touch a vacant segment. */
  boolean lacksFreeFor(Partition claim, int valueBytes) {
    return pool.freeCount() == 0
        && (claim.current == null || !claim.current.fits(valueBytes))
        && claim.roomInGrant() > 0
        && holeToFill(claim) == null;
  }

  /** A vacant segment to fault in, or {@link SegmentPool#NONE} at the limit. */
  int reserve() {
    return pool.footprint() < limit ? pool.reserve() : SegmentPool.NONE;
  }

  boolean isBelowLowWatermark() {
    return pool.freeCount() < Math.ceilDiv(highWatermark(), 2) && wantsFree();
  }

  boolean wantsFree() {
    return pool.freeCount() < wantedFree();
  }

  /** As {@link #evict}, unless the segments that are being faulted in will do. */
  boolean evictAhead() {
    return limit - pool.size() < wantedFree() && evict();
  }

  /** Frees one segment, unless every claim is at its floor. */
  private boolean evict() {
    var victim = partitions.victim(limit);
    if (victim != null) {
      evictFrom(victim);
    }
    return victim != null;
  }

  /** Gives back one free segment if no claim is about to use it. */
  boolean shrinkFree() {
    boolean surplus = pool.freeCount() > wantedFree();
    if (surplus) {
      pool.releaseFree();
    }
    return surplus;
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
    if (pool.freeCount() > 0 && pool.size() + pool.freeCount() > limit) {
      pool.releaseFree();
    } else if (pool.size() > limit) {
      reclaim(requireNonNull(partitions.victim(limit)).cheapest());
    } else {
      return false;
    }
    return true;
  }

  /** Gives back one segment if the claim is over its grant. */
  boolean shrinkToGrant(Partition claim) {
    if (claim.segments() <= claim.grantedSegments()) {
      return false;
    }
    reclaim(claim.cheapest());
    return true;
  }

  private @Nullable Segment nextSegment(Partition claim) {
    for (var sparse = holeToFill(claim); sparse != null; sparse = holeToFill(claim)) {
      if (reopen(sparse)) {
        return sparse;
      }
    }
    if (claim.grantedSegments() == 0 || limit == 0) {
      return null;
    }
    // At its grant a claim replaces its own pages; so it does if all others are at their floors.
    if (claim.roomInGrant() == 0 || !(hasUnused() || evict())) {
      if (claim.segments() == 0) {
        return null;
      }
      evictFrom(claim);
    }
    var segment = pool.take(claim);
    claim.used(segment);
    if (++takenInPeriod >= highWatermark()) {
      partitions.endPeriod(takenInPeriod, limit);
      takenInPeriod = 0;
    }
    return segment;
  }

  /** Holes are filled before anything is evicted, and large ones before more is borrowed. */
  private @Nullable Segment holeToFill(Partition claim) {
    var sparse = claim.sparsest();
    boolean growsFreely = claim.roomInGrant() > 0 && pool.size() + highWatermark() < limit;
    return sparse == null || (growsFreely && sparse.fullness() > PageStore.SEGMENT_BYTES / 2)
        ? null
        : sparse;
  }

  private boolean hasUnused() {
    return pool.size() < limit && (pool.freeCount() > 0 || pool.footprint() < pool.capacity);
  }

  private int highWatermark() {
    return Math.min(MOST_FREE, limit / LIMIT_PER_FREE);
  }

  /** No more than grants have room for, so nothing is evicted while all grants fit. */
  private long wantedFree() {
    return Math.min(highWatermark(), partitions.wantedSegments());
  }

  private void evictFrom(Partition claim) {
    var segment = claim.cheapest();
    evicted.increment(PageStore.SEGMENT_BYTES);
    claim.disown(segment);
    pool.empty(segment);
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
    segment.owner.disown(segment);
    pool.release(segment);
  }

  private static Counter lostBytes(String cause, MeterRegistry registry) {
    return Counter.builder("memlend.agent.lost.bytes")
        .description(
            "Segments given up: evicted for newer pages, reclaimed by the agent, or dropped by the kernel")
        .tag("cause", cause)
        .register(registry);
  }
}
