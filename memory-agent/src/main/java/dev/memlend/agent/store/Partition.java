package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.TreeSet;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** One claim's part of the store. Guarded by the store's lock. */
final class Partition {
  /** Compacting a fuller segment would move more than seven bytes for each that it wins. */
  private static final int WORTH_COMPACTING = PageStore.SEGMENT_BYTES / 8 * 7;

  private static final int ROUNDS_STILL_WRITING = 30;

  private static final Comparator<Segment> EMPTIEST_FIRST =
      Comparator.comparingInt(Segment::fullness).thenComparingInt(segment -> segment.number);

  final ClaimId claim;
  final Idleness idleness = new Idleness();

  /** Unknown to clients, who therefore cannot choose keys that share a bucket. */
  private final long seed = ThreadLocalRandom.current().nextLong();

  private final TreeSet<Segment> sparse = new TreeSet<>(EMPTIEST_FIRST);

  /** Least recently used first. */
  private final LinkedHashSet<Segment> held = new LinkedHashSet<>();

  Allowance allowance;
  long valueBytes;
  long hits;
  long misses;
  long putBytes;

  /** Where puts go. It is sealed while none come. */
  @Nullable Segment current;

  long roundsSincePut = ROUNDS_STILL_WRITING;

  Partition(ClaimId claim, Allowance allowance) {
    this.claim = claim;
    this.allowance = allowance;
  }

  int segments() {
    return held.size();
  }

  int grantedSegments() {
    return PageStore.segmentsIn(allowance.bytes());
  }

  int roomInGrant() {
    return Math.max(0, grantedSegments() - segments());
  }

  boolean isWriting() {
    return roundsSincePut < ROUNDS_STILL_WRITING;
  }

  /** The segment is new, or was written or read. */
  void used(Segment segment) {
    held.addLast(segment);
  }

  /** The segment that it would miss least. It must hold one. */
  Segment cheapest() {
    return sparse.isEmpty() ? held.getFirst() : sparse.first();
  }

  Usage usage() {
    return new Usage(claim, valueBytes, hits, misses, putBytes, idleness.isIdle());
  }

  int hash(PageKey key) {
    return (int) mix(mix(mix(seed ^ key.file().high()) ^ key.file().low()) ^ key.index());
  }

  /** The emptiest sealed segment, if it has room enough to be worth compacting. */
  @Nullable Segment sparsest() {
    return sparse.isEmpty() ? null : sparse.first();
  }

  /** To be called after a segment is sealed or loses a record. */
  void rank(Segment segment) {
    if (segment.isSealed() && segment.fullness() <= WORTH_COMPACTING) {
      sparse.add(segment);
    }
  }

  /** To be called before a segment changes. */
  void unrank(Segment segment) {
    sparse.remove(segment);
  }

  void seal(Segment segment) {
    if (!segment.isSealed()) {
      segment.seal();
      rank(segment);
    }
  }

  void disown(Segment segment) {
    unrank(segment);
    held.remove(segment);
    if (segment.equals(current)) {
      current = null;
    }
  }

  private static long mix(long bits) {
    long mixed = (bits ^ (bits >>> 32)) * 0x9e3779b97f4a7c15L;
    mixed = (mixed ^ (mixed >>> 29)) * 0xbf58476d1ce4e5b9L;
    return mixed ^ (mixed >>> 32);
  }
}
