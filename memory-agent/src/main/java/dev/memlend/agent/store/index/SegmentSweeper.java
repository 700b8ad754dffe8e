package dev.memlend.agent.store.index;

import dev.memlend.linux.Memory;

/** Goes round the lazy-free segments, to keep the kernel's view of them and ours in step. */
public final class SegmentSweeper {
  private static final int ROUNDS_PER_SWEEP = 64;

  private final PageIndex index;
  private int deactivateCursor;
  private int sweepCursor;

  public SegmentSweeper(PageIndex index) {
    this.index = index;
  }

  /**
   * Reading moves memory to the kernel's active list, where it crowds out the node's page cache.
   * This moves one segment back. False at the end of a pass.
   */
  public boolean deactivateNext() {
    int number = index.accessed.nextSetBit(deactivateCursor);
    deactivateCursor = number + 1;
    if (number < 0) {
      return false;
    }
    index.accessed.clear(number);
    var segment = index.byNumber.get(number);
    if (segment != null && segment.isLazyFree()) {
      // khugepaged may have merged small pages that were read into a huge one, which is not free.
      index.pool.advise(number, Memory.FREE);
      index.pool.advise(number, Memory.COLD);
    }
    return true;
  }

  /** Checks the next few. The kernel drops segments in runs, so a find does not count as one. */
  public void findDropped() {
    int bound = index.byNumber.size();
    int left = Math.clamp(bound / ROUNDS_PER_SWEEP, 16, 256);
    for (int seen = 0; left > 0 && seen < Math.min(bound, 256); seen++) {
      sweepCursor = (sweepCursor + 1) % bound;
      var segment = index.byNumber.get(sweepCursor);
      if (segment != null && segment.isDropped()) {
        index.releaseDropped(segment);
      } else {
        left--;
      }
    }
  }
}
