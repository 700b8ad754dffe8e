package dev.memlend.agent.store.eviction;

/**
 * Protects pages that were read more than once during a scan, when a claim asks for nothing but new
 * pages. The {@link ReuseHistogram} cannot: it sees only that they have stopped being read. But the
 * new pages may be the next working set, so the guard turns itself off while it costs more hits
 * than it saves. Pure.
 */
final class ScanGuard {
  private static final float SMOOTHING = 1f / 64;
  private static final float SCAN_THRESHOLD = 0.9f;

  /** Lower, so that a few rereads end no scan: each lapse would cost a segment of old pages. */
  private static final float END_THRESHOLD = 0.5f;

  /** Protection ends when new pages have filled the cache this many times. */
  private static final int LONGEST_SCAN = 16;

  /** Misses that the guard caused, over this part of the pages, take confidence from 1 to 0. */
  private static final float PART_TO_LOSE_CONFIDENCE = 0.25f;

  /** The part of the latest uses that were of new pages. */
  private float newPagePart;

  private float confidence = 1;
  private int lastScanTick;
  private boolean scanning;

  void noteNewPage(int tick) {
    newPagePart += SMOOTHING * (1 - newPagePart);
    if (newPagePart > SCAN_THRESHOLD) {
      lastScanTick = tick;
      scanning = true;
    }
  }

  void noteReuse() {
    // Stopping at a floor keeps the float out of the slow, subnormal range.
    newPagePart = Math.max(SMOOTHING, newPagePart - SMOOTHING * newPagePart);
    scanning &= newPagePart > END_THRESHOLD;
  }

  /** An evicted page is wanted. That speaks for the guard if it is the kind that is protected. */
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
    return scanning && confidence > 0.5f;
  }

  /** The age at which a page loses its protection. */
  static int protectedTicks(long heldPages) {
    return LONGEST_SCAN * ticksToFill(heldPages);
  }

  /** Each page takes a get and a put. */
  private static int ticksToFill(long pages) {
    return AccessInfo.tickAt(2 * pages);
  }
}
