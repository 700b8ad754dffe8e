package dev.memlend.agent.store;

import dev.memlend.protocol.ClaimId;
import java.util.Map;

/**
 * The most that each claim may hold.
 *
 * @param unlistedBytes for each claim that is not listed
 */
public record Grants(Map<ClaimId, Long> listedBytes, long unlistedBytes) {
  public static final Grants NONE = only(Map.of());

  /** Every claim competes for all that is lent. */
  public static final Grants SHARED = new Grants(Map.of(), Long.MAX_VALUE);

  public Grants {
    listedBytes = Map.copyOf(listedBytes);
  }

  public static Grants only(Map<ClaimId, Long> bytes) {
    return new Grants(bytes, 0);
  }

  long bytesOf(ClaimId claim) {
    return listedBytes.getOrDefault(claim, unlistedBytes);
  }
}
