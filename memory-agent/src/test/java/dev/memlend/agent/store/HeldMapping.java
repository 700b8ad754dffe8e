package dev.memlend.agent.store;

import java.io.IOException;

/** Memory that the kernel may not drop, so that only the policy decides what a store loses. */
final class HeldMapping extends Mapping {
  private HeldMapping(long bytes) throws IOException {
    super(bytes);
  }

  static SegmentPool poolOf(int segments) throws IOException {
    return new SegmentPool(new HeldMapping((long) segments * PageStore.SEGMENT_BYTES));
  }

  @Override
  boolean advise(long offset, long bytes, int advice) {
    return advice == FREE || super.advise(offset, bytes, advice);
  }
}
