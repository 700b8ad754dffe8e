package dev.memlend.agent.store.memory;

import dev.memlend.linux.Memory;
import java.io.IOException;

/**
 * Memory that the kernel may not drop, so that only the policy decides what a store loses. It is
 * for measurements alone: without the kernel as a safety net, a lender can run out of memory.
 */
public final class HeldRegion extends MemoryRegion {
  static final String PROPERTY = "memlend.benchmark.holdMemory";

  public HeldRegion(long bytes) throws IOException {
    super(bytes);
  }

  @Override
  public boolean advise(long offset, long bytes, int advice) {
    return advice == Memory.FREE || super.advise(offset, bytes, advice);
  }
}
