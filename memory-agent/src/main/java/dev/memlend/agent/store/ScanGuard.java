package dev.memlend.agent.store;

/**
 * Shelters pages that were read more than once while a claim asks for nothing but new ones. {@link
 * Reuse} cannot: it sees only that they have stopped being read. But a run of new pages may also be
 * the next working set, so a guard that costs more hits than it saves is stood down. Pure.
 */
final class ScanGuard {
  private static final float SMOOTHING = 1f / 64;
  private static final float SCAN_THRESHOLD = 0.9f;

  /** Shelter ends after this many cachefuls of new pages. */
  private static final int LONGEST_SCAN = 16;

  /** Mistakes over this part of the claim's pages take it from full trust to none. */
  private static final float PART_TO_LOSE_CONFIDENCE = 0.25f;

  /** The part of the latest uses that were of new pages. */
  private float newPagePart;

  private float confidence = 1;
  private int lastScanTick;

  void noteNewPage(int tick) {
    newPagePart += SMOOTHING * (1 - newPagePart);
    if (newPagePart > SCAN_THRESHOLD) {
      lastScanTick = tick;
    }
  }

  void noteReuse() {
    // Stopping at a floor keeps the float out of the slow, subnormal range.
    newPagePart = Math.max(SMOOTHING, newPagePart - SMOOTHING * newPagePart);
  }

  /** A page with this stamp was evicted, and is now wanted. */
  void noteEvictedRead(int access, int tick, int heldPages) {
    int age = AccessInfo.age(access, tick);
    if (age < AccessInfo.ticksBetween(lastScanTick, tick)) {
      return;
    }
    float step = 1 / (PART_TO_LOSE_CONFIDENCE * heldPages + 1);
    if (AccessInfo.isReread(access)) {
      confidence = Math.min(1, confidence + step);
    } else if (age < ticksToFill(heldPages)) {
      confidence = Math.max(0, confidence - step);
    }
  }

  boolean isProtecting() {
    return newPagePart > SCAN_THRESHOLD && confidence > 0.5f;
  }

  /** The age at which a page loses its shelter. */
  static int protectedTicks(long heldPages) {
    return LONGEST_SCAN * ticksToFill(heldPages);
  }

  /** Each page takes a get and a put. */
  private static int ticksToFill(long pages) {
    return AccessInfo.tickAt(2 * pages);
  }
}
