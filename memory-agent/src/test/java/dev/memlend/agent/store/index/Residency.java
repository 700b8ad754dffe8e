package dev.memlend.agent.store.index;

import dev.memlend.agent.store.memory.MemoryRegion;
import java.util.stream.IntStream;

/** How many bytes of the index's tables are in memory. */
public final class Residency {
  private Residency() {}

  public static long of(PageIndex index) {
    return of(index.directory.region) + of(index.table.heads);
  }

  static long of(MemoryRegion region) {
    int page = MemoryRegion.PAGE_BYTES;
    int pages = (int) (region.memory.byteSize() / page);
    return page
        * IntStream.range(0, pages).filter(i -> !region.hasHoles((long) i * page, page)).count();
  }
}
