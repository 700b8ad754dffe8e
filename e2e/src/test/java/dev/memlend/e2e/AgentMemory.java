package dev.memlend.e2e;

/**
 * What the kernel may do with an agent's pages. Some hosts reclaim a virtual machine's memory while
 * plenty is free. Lent pages then go first, as they should, and a hit ratio says nothing.
 */
public enum AgentMemory {
  /** The kernel may drop them, as in production. For the tests of the lender's promises. */
  RECLAIMABLE,
  /** Only the agent drops them. For the tests that count hits. */
  HELD;

  public String jvmFlag() {
    return "-Dmemlend.benchmark.holdMemory=" + (this == HELD);
  }
}
