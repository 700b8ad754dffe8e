package dev.memlend.agent.server;

import java.time.Duration;

/**
 * Lets one client read a missing page from its volume while the others wait for its put. A lease
 * guards no data: losing one to a collision costs a second read of the volume. Thread-safe.
 */
final class FillLeases {
  static final long LIFETIME_NANOS = Duration.ofMillis(500).toNanos();

  /** Many pages are queued behind each other then, on the volume and in the client. */
  static final long BULK_LIFETIME_NANOS = Duration.ofSeconds(2).toNanos();

  private static final int SLOTS = 16_384;

  private final long[] pages = new long[SLOTS];
  private final long[] endNanos = new long[SLOTS];
  private final int[] holders = new int[SLOTS];
  private final boolean[] filled = new boolean[SLOTS];

  synchronized boolean isHeldByAnother(long page, int holder, long nowNanos) {
    int slot = slotOf(page);
    return isCurrent(slot, page, nowNanos) && !filled[slot] && holders[slot] != holder;
  }

  /**
   * Call it after a miss. False if another client came first. A page that misses right after its
   * put is one that the store declined: nobody gets a lease on it, or its readers would take turns.
   */
  synchronized boolean acquire(long page, int holder, boolean bulk, long nowNanos) {
    int slot = slotOf(page);
    if (isCurrent(slot, page, nowNanos)) {
      return filled[slot] || holders[slot] == holder;
    }
    pages[slot] = page;
    endNanos[slot] = nowNanos + (bulk ? BULK_LIFETIME_NANOS : LIFETIME_NANOS);
    holders[slot] = holder;
    filled[slot] = false;
    return true;
  }

  synchronized void release(long page) {
    int slot = slotOf(page);
    filled[slot] |= pages[slot] == page;
  }

  private boolean isCurrent(int slot, long page, long nowNanos) {
    return pages[slot] == page && endNanos[slot] - nowNanos > 0;
  }

  private static int slotOf(long page) {
    return (int) page & (SLOTS - 1);
  }
}
