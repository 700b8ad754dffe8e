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

  /** For so long after one client has met another's lease, both are said to share fills. */
  static final long SHARING_NANOS = Duration.ofSeconds(5).toNanos();

  private static final int SLOTS = 16_384;
  private static final int WAYS = 4;
  private static final int CLIENT_SLOTS = 4096;

  private final long[] pages = new long[SLOTS];
  private final long[] endNanos = new long[SLOTS];
  private final int[] holders = new int[SLOTS];
  private final boolean[] filled = new boolean[SLOTS];

  private final int[] sharers = new int[CLIENT_SLOTS];
  private final long[] sharingEndNanos = new long[CLIENT_SLOTS];

  synchronized boolean isHeldByAnother(long page, int holder, long nowNanos) {
    int slot = slotOf(page, nowNanos);
    if (!isCurrent(slot, page, nowNanos) || filled[slot] || holders[slot] == holder) {
      return false;
    }
    noteSharing(holder, nowNanos);
    noteSharing(holders[slot], nowNanos);
    return true;
  }

  synchronized boolean isHeldBy(long page, int holder, long nowNanos) {
    int slot = slotOf(page, nowNanos);
    return isCurrent(slot, page, nowNanos) && !filled[slot] && holders[slot] == holder;
  }

  synchronized boolean sharesFills(int client, long nowNanos) {
    int slot = client & (CLIENT_SLOTS - 1);
    return sharers[slot] == client && sharingEndNanos[slot] - nowNanos > 0;
  }

  /**
   * Call it after a miss. False if another client came first. A page that misses right after its
   * put is one that the store declined: nobody gets a lease on it, or its readers would take turns.
   */
  synchronized boolean acquire(long page, int holder, boolean bulk, long nowNanos) {
    int slot = slotOf(page, nowNanos);
    if (isCurrent(slot, page, nowNanos)) {
      return !isHeldByAnother(page, holder, nowNanos);
    }
    pages[slot] = page;
    endNanos[slot] = nowNanos + (bulk ? BULK_LIFETIME_NANOS : LIFETIME_NANOS);
    holders[slot] = holder;
    filled[slot] = false;
    return true;
  }

  synchronized void release(long page, long nowNanos) {
    int slot = slotOf(page, nowNanos);
    filled[slot] |= pages[slot] == page;
  }

  private void noteSharing(int client, long nowNanos) {
    int slot = client & (CLIENT_SLOTS - 1);
    sharers[slot] = client;
    sharingEndNanos[slot] = nowNanos + SHARING_NANOS;
  }

  private boolean isCurrent(int slot, long page, long nowNanos) {
    return pages[slot] == page && endNanos[slot] - nowNanos > 0;
  }

  /** The page's own slot, or else that of its set which can best be spared. */
  private int slotOf(long page, long nowNanos) {
    int first = (int) page & (SLOTS - WAYS);
    int spare = first;
    for (int slot = first; slot < first + WAYS; slot++) {
      if (pages[slot] == page) {
        return slot;
      }
      spare = worthOf(slot, nowNanos) < worthOf(spare, nowNanos) ? slot : spare;
    }
    return spare;
  }

  /** A slot whose lease has ended goes first, and one that others may be waiting on last. */
  private int worthOf(int slot, long nowNanos) {
    return !isCurrent(slot, pages[slot], nowNanos) ? 0 : filled[slot] ? 1 : 2;
  }
}
