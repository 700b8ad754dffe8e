package dev.memlend.agent.store.eviction;

import dev.memlend.agent.store.index.Compactor;
import dev.memlend.agent.store.index.PageIndex;
import dev.memlend.agent.store.memory.SegmentPool;

/** Takes whole segments from a claim, at the cost of its lowest-scoring pages. */
public final class Evictor {
  private static final double MOST_KEPT =
      (1 - VictimSelector.LEAST_LOSS) * SegmentPool.SEGMENT_BYTES;

  private final PageIndex index;
  private final VictimSelector selector = new VictimSelector();

  public Evictor(PageIndex index) {
    this.index = index;
  }

  /** Returns one of the claim's segments to the kernel at once, and copies nothing. */
  public void reclaim(ClaimCache claim) {
    index.reclaim(selector.cheapest(claim));
  }

  /**
   * One short step towards a free segment: it compacts a sparse one, or else makes one sparse by
   * evicting from it. True if the claim now holds one segment fewer. It must hold one.
   */
  public boolean step(ClaimCache claim) {
    var sparse = claim.log.sparsest();
    return sparse != null ? Compactor.step(index, sparse) : evictFrom(claim);
  }

  private boolean evictFrom(ClaimCache claim) {
    var victim = selector.selectForEviction(claim);
    var segment = victim.segment();
    var scores = claim.policy.scores();
    // With nothing but open segments, it has nowhere to keep survivors.
    boolean whole = !segment.isLazyFree() || claim.log.size() <= 2;
    for (int entry = segment.firstEntry(); entry < segment.endEntry(); entry++) {
      if (segment.isLive(entry)
          && (whole || scores.applyAsDouble(segment.access(entry)) < victim.cutoff())) {
        index.evict(segment, entry);
      }
    }
    // A cutoff from a sample of small values, or from older scores, may have taken too few.
    for (int entry = segment.firstEntry(); segment.fullness() > MOST_KEPT; entry++) {
      if (segment.isLive(entry)) {
        index.evict(segment, entry);
      }
    }
    return index.freeIfEmpty(segment);
  }
}
