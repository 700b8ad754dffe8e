package dev.memlend.operator.allocation;

import java.util.Set;

/**
 * What one claim may have, after quotas, and what it does with it.
 *
 * @param seniority sorts older claims first, so that a newcomer takes no odd slab
 * @param zones where its pods run
 */
public record Demand(
    String claim,
    int slabs,
    int floorSlabs,
    int priority,
    String seniority,
    Use use,
    Set<String> zones) {

  public Demand {
    if (floorSlabs < 0 || floorSlabs > slabs) {
      throw new IllegalArgumentException(
          "claim %s has a floor of %d slabs and a size of %d".formatted(claim, floorSlabs, slabs));
    }
    if (priority < 1 || priority > 8) {
      throw new IllegalArgumentException("priority must be from 1 to 8, got " + priority);
    }
  }

  /** The floor of a claim that names none: an even part of half the pool. */
  public static int evenFloor(long poolSlabs, int claims) {
    return Math.clamp(poolSlabs / 2 / Math.max(1, claims), 1, Integer.MAX_VALUE);
  }
}
