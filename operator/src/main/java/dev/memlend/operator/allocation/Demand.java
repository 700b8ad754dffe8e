package dev.memlend.operator.allocation;

import java.time.Instant;
import org.jspecify.annotations.Nullable;

/**
 * What one claim asks for.
 *
 * @param minSlabs its floor; if null, an even part of half the pool
 * @param created breaks ties in favour of the older claim, so that a newcomer takes no odd slab
 */
public record Demand(
    String claim, int slabs, @Nullable Integer minSlabs, int priority, Instant created) {
  public Demand {
    if (slabs < 0 || (minSlabs != null && minSlabs < 0)) {
      throw new IllegalArgumentException("claim " + claim + " asks for a negative size");
    }
    if (priority < 1 || priority > 8) {
      throw new IllegalArgumentException("priority must be from 1 to 8, got " + priority);
    }
  }
}
