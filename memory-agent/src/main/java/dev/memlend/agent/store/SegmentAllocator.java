package dev.memlend.agent.store;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * Hands segments to puts and takes them away, within grants and the limit. A put only ever takes
 * unused memory: while claims write, the background keeps free segments between two watermarks.
 * Guarded by the store's lock.
 */
final class SegmentAllocator {
  /** How far a claim's puts may run past its grant, in unused memory, ahead of the background. */
  private static final int MAX_OVERSHOOT = 16;

  private final SegmentPool pool;
  private final Partitions partitions;
  private final PageRemover losses;
  private final VictimSelector selector;
  private final SegmentCleaner cleaner;
  private final Watermarks watermarks = new Watermarks();
  private int limit;
  private int takenInPeriod;
  private boolean outrun;

  /** The claim that is partway through giving up a segment. */
  private @Nullable Partition victimForPuts;

  SegmentAllocator(SegmentPool pool, Partitions partitions, PageRemover losses) {
    this.partitions = partitions;
    this.pool = pool;
    this.losses = losses;
    selector = new VictimSelector(pool.directory);
    cleaner = new SegmentCleaner(pool, losses, selector);
  }

  void setLimit(int segments) {
    limit = Math.min(segments, pool.capacity);
  }

  long limitBytes() {
    return (long) limit * PageStore.SEGMENT_BYTES;
  }

  void endRound() {
    watermarks.endRound();
  }

  /** An open segment of this claim's that fits the value, unless there is none to be had now. */
  @Nullable Segment roomFor(Partition claim, int valueBytes) {
    claim.roundsSincePut = 0;
    var segment = claim.current;
    if (segment != null && segment.fits(valueBytes) && (!segment.isLazyFree() || reopen(segment))) {
      return segment;
    }
    claim.closeCurrent();
    claim.current = nextSegment(claim);
    return claim.current;
  }

  /** Whether a put would have to touch a vacant segment. */
  boolean lacksFreeFor(Partition claim, int valueBytes) {
    return pool.freeCount() == 0
        && (claim.current == null || !claim.current.fits(valueBytes))
        && mayTake(claim);
  }

  /** A vacant segment to fault in, or {@link SegmentPool#NONE} at the limit. */
  int reserve() {
    return pool.footprint() < limit ? pool.reserve() : SegmentPool.NONE;
  }

  /** Whether the background has work, now that this claim has asked for a segment. */
  boolean needsBackground(Partition claim) {
    return pool.freeCount() < watermarks.low(limit)
        || claim.isOverGrant()
        || claim.halfEmpty() != null;
  }

  boolean wantsFree() {
    return pool.freeCount() < wantedFree();
  }

  /** One step of the work that evicts for no other claim's sake. False if there is none. */
  boolean trim() {
    for (var claim : partitions.all()) {
      if (claim.isOverGrant()) {
        noteStep(claim, cleaner.step(claim));
        return true;
      }
      // Large holes are closed before more is borrowed.
      var halfEmpty = claim.halfEmpty();
      if (halfEmpty != null && claim.isWriting() && wantsFree()) {
        noteStep(claim, cleaner.drain(halfEmpty));
        return true;
      }
    }
    return false;
  }

  /** One step towards a free segment, unless those being faulted in will do or nobody may give. */
  boolean evictAhead() {
    if (limit - pool.size() >= wantedFree()) {
      victimForPuts = null;
      return false;
    }
    var claim =
        victimForPuts != null && victimForPuts.segments() > 0
            ? victimForPuts
            : partitions.victimForPuts(limit);
    victimForPuts = claim == null || cleaner.step(claim) ? null : claim;
    return claim != null;
  }

  /** Gives back one free segment if no claim is about to use it. */
  boolean shrinkFree() {
    boolean surplus = pool.freeCount() > wantedFree();
    if (surplus) {
      pool.releaseFree();
    }
    return surplus;
  }

  /** Gives back one segment if the store is over its limit. */
  boolean shrinkToLimit() {
    if (pool.freeCount() > 0 && pool.size() + pool.freeCount() > limit) {
      pool.releaseFree();
    } else if (pool.size() > limit) {
      victimForPuts = null;
      losses.reclaim(selector.cheapest(requireNonNull(partitions.victim(limit))));
    } else {
      return false;
    }
    return true;
  }

  /** Gives back one segment if the claim is over its grant. */
  boolean shrinkToGrant(Partition claim) {
    if (!claim.isOverGrant()) {
      return false;
    }
    losses.reclaim(selector.cheapest(claim));
    return true;
  }

  private @Nullable Segment nextSegment(Partition claim) {
    if (!mayTake(claim)) {
      return null;
    }
    if (!hasUnused()) {
      claim.outOfRoom = true;
      if (!outrun) {
        outrun = true;
        watermarks.noteOutrun(limit);
      }
      return null;
    }
    outrun = false;
    var segment = pool.take(claim);
    claim.own(segment);
    claim.outOfRoom |= claim.roomInGrant() == 0;
    claim.growth.noteSegmentTaken(watermarks.high(limit));
    if (++takenInPeriod >= watermarks.high(limit)) {
      partitions.endPeriod(takenInPeriod, limit);
      takenInPeriod = 0;
    }
    return segment;
  }

  private void noteStep(Partition claim, boolean gaveSegment) {
    if (gaveSegment && claim.equals(victimForPuts)) {
      victimForPuts = null;
    }
  }

  private boolean mayTake(Partition claim) {
    return limit > 0
        && claim.grantedSegments() > 0
        && claim.segments() < claim.grantedSegments() + MAX_OVERSHOOT;
  }

  private boolean hasUnused() {
    return pool.size() < limit && (pool.freeCount() > 0 || pool.footprint() < pool.capacity);
  }

  private int wantedFree() {
    return partitions.anyWriting() ? watermarks.high(limit) : 0;
  }

  private boolean reopen(Segment segment) {
    segment.owner.unrank(segment);
    boolean whole = segment.reopen();
    if (!whole) {
      losses.dropped(segment);
    }
    return whole;
  }
}
