package dev.memlend.agent.store.index;

/**
 * Frees sparse segments by copying their records to the claim's segment of survivors. Each step
 * starts afresh from what the claim holds, so anything may happen between two.
 */
public final class Compactor {
  private static final int BYTES_PER_STEP = 256 * 1024;

  private Compactor() {}

  /** Moves some records out of a lazy-free segment. True if the segment is gone. */
  public static boolean step(PageIndex index, Segment segment) {
    var survivors = segment.log.survivors;
    int moved = 0;
    int end = segment.endEntry();
    for (int entry = segment.firstEntry(); entry < end && moved < BYTES_PER_STEP; entry++) {
      if (segment.isLive(entry)) {
        if (survivors == null || !survivors.fits(segment.valueBytes(entry))) {
          return !keepSurvivorsIn(index, segment);
        }
        moved += segment.footprint(entry);
        if (!segment.moveTo(survivors, entry)) {
          index.releaseDropped(segment);
          return true;
        }
      }
    }
    return index.freeIfEmpty(segment);
  }

  /** Needs no free segment, so it works when there is none. False if the kernel had dropped it. */
  private static boolean keepSurvivorsIn(PageIndex index, Segment segment) {
    segment.log.setSurvivors(null);
    if (!index.reopen(segment)) {
      return false;
    }
    segment.compact();
    segment.log.setSurvivors(segment);
    return true;
  }
}
