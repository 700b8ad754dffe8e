package dev.memlend.agent.store;

/**
 * Wins whole segments from a claim, in short steps: it evicts the cheap pages of one segment, and
 * copies the rest to join other survivors. Each step starts afresh from what the claim holds, so
 * anything may happen between two. Guarded by the store's lock.
 */
final class SegmentCleaner {
  private static final int BYTES_PER_STEP = 256 * 1024;
  private static final double MOST_KEPT = (1 - VictimSelector.LEAST_LOSS) * PageStore.SEGMENT_BYTES;

  private final SegmentPool pool;
  private final PageRemover losses;
  private final VictimSelector selector;

  SegmentCleaner(SegmentPool pool, PageRemover losses, VictimSelector selector) {
    this.pool = pool;
    this.losses = losses;
    this.selector = selector;
  }

  /** True if the claim now holds one segment fewer. It must hold one. */
  boolean step(Partition claim) {
    // Holes are closed before anything is evicted.
    var sparse = claim.sparsest();
    return sparse != null ? drain(sparse) : evictFrom(claim);
  }

  /** Moves some records out of a sealed segment. True if the segment is gone. */
  boolean drain(Segment segment) {
    var claim = segment.owner;
    int moved = 0;
    for (int entry = segment.firstEntry();
        entry < segment.endEntry() && moved < BYTES_PER_STEP;
        entry++) {
      if (pool.directory.isLive(entry)) {
        var survivors = claim.survivors;
        if (survivors == null || !survivors.fits(segment.valueBytes(entry))) {
          return !keepSurvivorsIn(segment);
        }
        claim.unrank(segment);
        moved += segment.footprint(entry);
        if (!segment.moveTo(survivors, entry)) {
          losses.dropped(segment);
          return true;
        }
        claim.rank(segment);
      }
    }
    return freeIfEmpty(segment);
  }

  private boolean evictFrom(Partition claim) {
    var victim = selector.selectForEviction(claim);
    var segment = victim.segment();
    var hitDensity = claim.history.hitDensity();
    int tick = claim.history.tick();
    // With nothing but open segments, it has nowhere to keep survivors.
    boolean whole = !segment.isLazyFree() || claim.segments() <= 2;
    claim.unrank(segment);
    for (int entry = segment.firstEntry(); entry < segment.endEntry(); entry++) {
      if (pool.directory.isLive(entry)
          && (whole || hitDensity.of(pool.directory.access(entry), tick) < victim.cutoff())) {
        losses.evict(segment, entry);
      }
    }
    // A verdict on a sample of small values, or with an older table, may have taken too few.
    for (int entry = segment.firstEntry(); segment.fullness() > MOST_KEPT; entry++) {
      if (pool.directory.isLive(entry)) {
        losses.evict(segment, entry);
      }
    }
    claim.rank(segment);
    return freeIfEmpty(segment);
  }

  /** Needs no free segment, so it works when there is none. False if the kernel had dropped it. */
  private boolean keepSurvivorsIn(Segment segment) {
    var claim = segment.owner;
    claim.closeSurvivors();
    claim.unrank(segment);
    if (!segment.reopen()) {
      losses.dropped(segment);
      return false;
    }
    segment.compact();
    claim.keepSurvivorsIn(segment);
    return true;
  }

  private boolean freeIfEmpty(Segment segment) {
    boolean empty = segment.fullness() == 0;
    if (empty) {
      segment.owner.disown(segment);
      pool.empty(segment);
    }
    return empty;
  }
}
