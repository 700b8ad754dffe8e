package dev.memlend.operator.pool;

import dev.memlend.crds.ClaimUsage;
import dev.memlend.crds.Sizes;

/**
 * A claim's grant on a donor whose agent is alive.
 *
 * @param usage all zeros until the agent has reported
 */
public record Holding(LiveDonor donor, int slabs, ClaimUsage usage) {
  /** A report may be older than the grant, and then show more than fits. */
  public long usedBytes() {
    return Math.min(usage.usedBytes(), slabs * Sizes.SLAB_BYTES);
  }
}
