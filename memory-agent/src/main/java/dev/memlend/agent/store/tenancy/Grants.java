package dev.memlend.agent.store.tenancy;

import dev.memlend.protocol.ClaimId;
import java.util.Map;

/**
 * What each claim may hold.
 *
 * @param shared whether any claim may compete for all that is lent, with an even part of half of it
 *     as its floor
 */
public record Grants(Map<ClaimId, ClaimGrant> listed, boolean shared) {
  public static final Grants NONE = only(Map.of());
  public static final Grants SHARED = new Grants(Map.of(), true);

  public Grants {
    listed = Map.copyOf(listed);
  }

  public static Grants only(Map<ClaimId, ClaimGrant> listed) {
    return new Grants(listed, false);
  }

  ClaimGrant of(ClaimId claim) {
    return listed.getOrDefault(claim, ClaimGrant.upTo(shared ? Long.MAX_VALUE : 0));
  }
}
