package dev.memlend.agent.store.tenancy;

import static java.util.Objects.requireNonNull;

import dev.memlend.agent.store.eviction.Evictor;
import dev.memlend.agent.store.index.EvictionCause;
import dev.memlend.agent.store.index.PageIndex;
import dev.memlend.agent.store.index.Segment;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.protocol.PageKey;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * Gives segments to puts and takes them away, within the grants and the limit on what is lent. A
 * put only ever takes unused memory: while claims write, the background thread evicts ahead of
 * them, to keep the number of free segments between the {@link Watermarks}.
 */
public final class SegmentAllocator {
  /** The segments by which a claim's puts may pass its grant, until the background trims it. */
  private static final int MAX_OVERSHOOT = 16;

  private final PageIndex index;
  private final SegmentPool pool;
  private final Partitions partitions;
  private final Evictor evictor;
  private final Runnable wakeBackground;
  private final Watermarks watermarks = new Watermarks();
  private int limit;
  private int takenInPeriod;

  /** The last put that needed a segment found none. */
  private boolean outrun;

  /** The claim that is partway through giving up a segment. */
  private @Nullable Partition victim;

  public SegmentAllocator(PageIndex index, Partitions partitions, Runnable wakeBackground) {
    this.index = index;
    this.partitions = partitions;
    this.wakeBackground = wakeBackground;
    pool = index.pool;
    evictor = new Evictor(index);
  }

  public void setLimit(long bytes) {
    limit = Math.min(SegmentPool.segmentsIn(bytes), pool.capacity);
  }

  public long limitBytes() {
    return (long) limit * SegmentPool.SEGMENT_BYTES;
  }

  public void endRound(long nanos) {
    partitions.all().forEach(claim -> claim.endRound(nanos));
    watermarks.endRound();
  }

  /** False if no segment can be had for the value now. */
  public boolean put(Partition claim, PageKey key, MemorySegment value) {
    int bytes = (int) value.byteSize();
    var log = claim.cache.log;
    var put = claim.cache.beginPut(key, bytes);
    boolean wasWriting = claim.isWriting();
    claim.notePut(bytes);
    claim.growth.notePut(put.wasLost(), (double) Segment.footprintOf(bytes) / limitBytes());
    boolean fits = index.openCurrent(log, bytes);
    if (!fits && mayTake(claim)) {
      extend(claim);
    }
    var segment = log.current();
    if (segment == null) {
      var cause = limit == 0 ? EvictionCause.RECLAIMED : EvictionCause.EVICTED;
      log.ghosts.add(put.hash(), put.access(), cause);
    } else {
      segment.append(put.hash(), put.access(), key, value);
    }
    if (!(fits && wasWriting) && needsBackground(claim)) {
      wakeBackground.run();
    }
    return segment != null;
  }

  /** A segment to fault in for a put that would find none free, or {@link SegmentPool#NONE}. */
  public int reserveFor(Partition claim, int valueBytes) {
    boolean needed = pool.freeCount() == 0 && !claim.cache.log.fits(valueBytes) && mayTake(claim);
    return needed ? reserve() : SegmentPool.NONE;
  }

  /** A vacant segment to fault in, or {@link SegmentPool#NONE} at the limit. */
  public int reserve() {
    return pool.footprint() < limit ? pool.reserve() : SegmentPool.NONE;
  }

  public boolean wantsFree() {
    return pool.freeCount() < wantedFree();
  }

  /** One step of trimming a claim to its grant, or of compacting. False if none needs it. */
  public boolean trim() {
    for (var claim : partitions.all()) {
      // Large holes are closed before more is borrowed.
      if (claim.isOverGrant()
          || (claim.cache.log.halfEmpty() != null && claim.isWriting() && wantsFree())) {
        evictStep(claim);
        return true;
      }
    }
    return false;
  }

  /** One step towards a free segment, unless those being faulted in will do or nobody may give. */
  public boolean evictAhead() {
    if (limit - pool.size() >= wantedFree()) {
      victim = null;
    } else if (victim == null || victim.segments() == 0) {
      victim = partitions.victimForPuts(limit);
    }
    if (victim == null) {
      return false;
    }
    evictStep(victim);
    return true;
  }

  /** Gives back one free segment if no claim is about to use it. */
  public boolean shrinkFree() {
    boolean surplus = pool.freeCount() > wantedFree();
    if (surplus) {
      index.releaseFree();
    }
    return surplus;
  }

  /** Gives back one segment if the store is over its limit. */
  public boolean shrinkToLimit() {
    boolean over = pool.size() + pool.freeCount() > limit;
    if (over && pool.freeCount() > 0) {
      index.releaseFree();
    } else if (over) {
      victim = null;
      evictor.reclaim(requireNonNull(partitions.victim(limit)).cache);
    }
    return over;
  }

  /** Gives back one segment if the claim is over its grant. */
  public boolean shrinkToGrant(Partition claim) {
    boolean over = claim.isOverGrant();
    if (over) {
      evictor.reclaim(claim.cache);
    }
    return over;
  }

  private void extend(Partition claim) {
    if (!hasUnused()) {
      claim.outOfRoom = true;
      if (!outrun) {
        outrun = true;
        watermarks.noteOutrun(limit);
      }
      return;
    }
    outrun = false;
    index.extend(claim.cache.log);
    claim.outOfRoom |= claim.segments() >= claim.grantedSegments();
    claim.growth.noteSegmentTaken(watermarks.high(limit));
    if (++takenInPeriod >= watermarks.high(limit)) {
      partitions.endPeriod(takenInPeriod, limit);
      takenInPeriod = 0;
    }
  }

  private void evictStep(Partition claim) {
    if (evictor.step(claim.cache) && claim.equals(victim)) {
      victim = null;
    }
  }

  private boolean needsBackground(Partition claim) {
    return pool.freeCount() < watermarks.low(limit)
        || claim.isOverGrant()
        || claim.cache.log.halfEmpty() != null;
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
}
