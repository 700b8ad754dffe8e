package dev.memlend.agent.server;

import dev.memlend.protocol.ClaimId;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.RecentKeys;
import dev.memlend.protocol.Status;
import java.security.SecureRandom;

/**
 * Answers the {@link Hint}s on clients' reads, from what the agent has seen of all their reads.
 * Pages are known here by their hashes alone. Thread-safe.
 */
final class HintHandler {
  /** First reads of 32 to 64 GiB are remembered. */
  private static final int REMEMBERED_MISSES = 1 << 19;

  /** Secret, so that no client can choose keys that collide with another claim's. */
  private final long seed = new SecureRandom().nextLong();

  private final FillLeases leases = new FillLeases();
  private final HotKeyDetector hotKeys = new HotKeyDetector();
  private final RecentKeys missed = new RecentKeys(REMEMBERED_MISSES);

  long hashOf(ClaimId claim, PageKey key) {
    long high = PageKey.mix(seed + claim.uuid().getMostSignificantBits());
    return key.hash(PageKey.mix(high + claim.uuid().getLeastSignificantBits()));
  }

  /** Asked before the store is, so that a client's polls do not count as misses. */
  boolean isFilling(long page, int hints, int client, long nowNanos) {
    return (hints & Hint.WILL_FILL) != 0 && leases.isHeldByAnother(page, client, nowNanos);
  }

  /** Whether a reader has caught up with its own client's prefetch, whose miss has been counted. */
  boolean isOwnFill(long page, int hints, int client, long nowNanos) {
    return (hints & Hint.BULK) != 0 && leases.isHeldBy(page, client, nowNanos);
  }

  int statusOfHit(long page, int hints, long nowNanos) {
    return (hints & Hint.CAN_SPREAD) != 0 && hotKeys.countHit(page, nowNanos)
        ? Status.HOT
        : Status.OK;
  }

  int statusOfMiss(long page, int hints, int client, long nowNanos) {
    if ((hints & Hint.SECOND_READ) != 0 && !missed.add(page)) {
      return Status.FIRST_MISS;
    }
    return (hints & Hint.WILL_FILL) == 0
            || leases.acquire(page, client, (hints & Hint.BULK) != 0, nowNanos)
        ? Status.MISS
        : Status.FILLING;
  }

  boolean sharesFills(int client, long nowNanos) {
    return leases.sharesFills(client, nowNanos);
  }

  void notePut(long page, long nowNanos) {
    leases.release(page, nowNanos);
  }
}
