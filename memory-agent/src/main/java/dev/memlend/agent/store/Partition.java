package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.PageKey;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** One claim's part of the store. Guarded by the store's lock. */
final class Partition {
  /** Compacting a fuller segment would move more than seven bytes for each that it wins. */
  private static final int WORTH_COMPACTING = PageStore.SEGMENT_BYTES / 8 * 7;

  private static final int ROUNDS_BEFORE_LAZY_FREE = 5;
  private static final int ROUNDS_STILL_WRITING = 30;

  private static final Comparator<Segment> EMPTIEST_FIRST =
      Comparator.comparingInt(Segment::fullness).thenComparingInt(segment -> segment.number);

  final ClaimId claim;
  final HitDensityPolicy history;
  final IdleDetector idleness = new IdleDetector();
  final GrowthLimiter growth = new GrowthLimiter();

  /** Unknown to clients, who therefore cannot choose keys that share a bucket. */
  private final long seed;

  private final SplittableRandom random;
  private final TreeSet<Segment> sparse = new TreeSet<>(EMPTIEST_FIRST);
  private final List<Segment> held = new ArrayList<>();

  ClaimGrant grant;
  long valueBytes;
  long putBytes;

  /** Where puts go. It is sealed while none come. */
  @Nullable Segment current;

  /** Where pages go that outlive their segment: apart from new ones, most of which soon die. */
  @Nullable Segment survivors;

  /** The segment that puts filled last. In a scan or a loop it is the first to go. */
  private @Nullable Segment newest;

  long roundsSincePut = ROUNDS_STILL_WRITING;

  /** It has run out of room since it began to write, so it must evict to go on. */
  boolean outOfRoom;

  Partition(ClaimId claim, ClaimGrant grant, HitDensityPolicy history, SplittableRandom random) {
    this.claim = claim;
    this.grant = grant;
    this.history = history;
    this.random = random;
    seed = random.nextLong();
  }

  int segments() {
    return held.size();
  }

  int grantedSegments() {
    return PageStore.segmentsIn(grant.bytes());
  }

  int roomInGrant() {
    return Math.max(0, grantedSegments() - segments());
  }

  boolean isOverGrant() {
    return segments() > grantedSegments();
  }

  boolean isWriting() {
    return roundsSincePut < ROUNDS_STILL_WRITING;
  }

  void endRound(long nanos) {
    idleness.observe(nanos);
    history.ghosts.shrinkTowards(segments());
    // An open segment is memory that the kernel cannot take.
    if (++roundsSincePut >= ROUNDS_BEFORE_LAZY_FREE) {
      if (current != null) {
        markLazyFree(current);
      }
      closeSurvivors();
    }
    outOfRoom &= isWriting();
  }

  /**
   * Fills the array with up to this many segments to evict from, and says how many: at least one.
   */
  int pickCandidates(Segment[] into, int most) {
    int count = 0;
    if (newest != null && held.size() > most) {
      into[count++] = newest;
    }
    for (int i = 0; i < Math.min(held.size(), most) && count < most; i++) {
      var segment = held.get(held.size() > most ? random.nextInt(held.size()) : i);
      if (segment.isLazyFree()) {
        into[count++] = segment;
      }
    }
    if (count == 0) {
      into[count++] = survivors != null ? survivors : held.getFirst();
    }
    return count;
  }

  Usage usage() {
    var reads = history.sampler.recent;
    return new Usage(claim, valueBytes, reads.hits(), reads.misses(), putBytes, idleness.isIdle());
  }

  int hash(PageKey key) {
    return (int) mix(mix(mix(seed ^ key.file().high()) ^ key.file().low()) ^ key.index());
  }

  /** The emptiest sealed segment, if it has room enough to be worth compacting. */
  @Nullable Segment sparsest() {
    return sparse.isEmpty() ? null : sparse.first();
  }

  @Nullable Segment halfEmpty() {
    var sparsest = sparsest();
    return sparsest != null && sparsest.fullness() <= PageStore.SEGMENT_BYTES / 2 ? sparsest : null;
  }

  /** To be called after a segment is sealed or loses a record. */
  void rank(Segment segment) {
    if (segment.isLazyFree() && segment.fullness() <= WORTH_COMPACTING) {
      sparse.add(segment);
    }
  }

  /** To be called before a segment changes. */
  void unrank(Segment segment) {
    sparse.remove(segment);
  }

  void closeCurrent() {
    if (current != null) {
      markLazyFree(current);
      newest = current;
      current = null;
    }
  }

  void closeSurvivors() {
    if (survivors != null) {
      markLazyFree(survivors);
      survivors = null;
    }
  }

  void keepSurvivorsIn(Segment segment) {
    dismiss(segment);
    survivors = segment;
  }

  void own(Segment segment) {
    segment.place = held.size();
    held.add(segment);
    history.ghosts.growFor(held.size());
  }

  void disown(Segment segment) {
    unrank(segment);
    dismiss(segment);
    var last = held.removeLast();
    if (!last.equals(segment)) {
      last.place = segment.place;
      held.set(last.place, last);
    }
  }

  private void dismiss(Segment segment) {
    current = segment.equals(current) ? null : current;
    survivors = segment.equals(survivors) ? null : survivors;
    newest = segment.equals(newest) ? null : newest;
  }

  private void markLazyFree(Segment segment) {
    if (!segment.isLazyFree()) {
      segment.markLazyFree();
      rank(segment);
    }
  }

  private static long mix(long bits) {
    long mixed = (bits ^ (bits >>> 32)) * 0x9e3779b97f4a7c15L;
    mixed = (mixed ^ (mixed >>> 29)) * 0xbf58476d1ce4e5b9L;
    return mixed ^ (mixed >>> 32);
  }
}
