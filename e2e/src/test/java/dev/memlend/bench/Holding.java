package dev.memlend.bench;

import dev.memlend.e2e.AgentMemory;

/**
 * {@code HOLD=1} has the agents keep their pages in ordinary memory, as the peers do. It is for a
 * machine whose host reclaims lent memory more often than a benchmark can fill it.
 */
final class Holding {
  static final boolean IS_ON = !System.getenv().getOrDefault("HOLD", "").isEmpty();
  static final AgentMemory MEMORY = IS_ON ? AgentMemory.HELD : AgentMemory.RECLAIMABLE;
  static final String NOTICE = "With HOLD=1, the agents did not offer their pages to the kernel.";

  private Holding() {}
}
