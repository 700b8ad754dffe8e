package dev.memlend.agent.store.tenancy;

import dev.memlend.agent.store.eviction.ClaimCache;
import dev.memlend.agent.store.eviction.ReadMode;
import dev.memlend.agent.store.memory.SegmentPool;
import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.ValueRange;
import java.lang.foreign.MemorySegment;

/** One claim's part of the store: its pages, its grant, and what it has been doing lately. */
public final class Partition {
  private static final int ROUNDS_BEFORE_LAZY_FREE = 5;
  private static final int ROUNDS_STILL_WRITING = 30;

  public final ClaimCache cache;
  final ClaimId claim;
  final GrowthLimiter growth = new GrowthLimiter();
  private final IdleDetector idleness = new IdleDetector();
  ClaimGrant grant = ClaimGrant.upTo(0);
  private long putBytes;
  long roundsSincePut = ROUNDS_STILL_WRITING;

  /** It has run out of room since it began to write, so it must evict to go on. */
  boolean outOfRoom;

  Partition(ClaimId claim, ClaimCache cache) {
    this.claim = claim;
    this.cache = cache;
  }

  public int read(ValueRange range, MemorySegment into, ReadMode mode) {
    idleness.noteRequest();
    return grantedSegments() == 0 ? cache.miss(range.key(), mode) : cache.read(range, into, mode);
  }

  void notePut(int valueBytes) {
    idleness.noteRequest();
    putBytes += valueBytes;
    roundsSincePut = 0;
  }

  void endRound(long nanos) {
    idleness.observe(nanos);
    cache.log.ghosts.shrinkTowards(segments());
    // An open segment is memory that the kernel cannot take.
    if (++roundsSincePut >= ROUNDS_BEFORE_LAZY_FREE) {
      cache.log.markAllLazyFree();
    }
    outOfRoom &= isWriting();
  }

  public Usage usage() {
    var reads = cache.reads;
    long usedBytes = cache.log.valueBytes();
    return new Usage(claim, usedBytes, reads.hits(), reads.misses(), putBytes, idleness.isIdle());
  }

  Parp.Claim<Partition> snapshot(int leastFloorSegments) {
    int floor = Math.max(leastFloorSegments, SegmentPool.segmentsIn(grant.floorBytes()));
    return new Parp.Claim<>(this, segments(), floor, grant.priority(), idleness.isIdle());
  }

  int segments() {
    return cache.log.size();
  }

  int grantedSegments() {
    return SegmentPool.segmentsIn(grant.bytes());
  }

  boolean isOverGrant() {
    return segments() > grantedSegments();
  }

  boolean isWriting() {
    return roundsSincePut < ROUNDS_STILL_WRITING;
  }
}
