package dev.memlend.agent.store.memory;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Memory;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Objects;

/** A mapping of private anonymous memory, which costs nothing until it is written. */
public final class MemoryRegion implements AutoCloseable {
  public static final int PAGE_BYTES = Memory.pageBytes();

  private final Arena arena = Arena.ofShared();
  private final MemorySegment residency = arena.allocate(SegmentPool.SEGMENT_BYTES / PAGE_BYTES);
  public final MemorySegment memory;

  /** The memory starts on a huge page's boundary. */
  MemoryRegion(long bytes) throws IOException {
    try {
      memory = Memory.reserve(bytes, SegmentPool.SEGMENT_BYTES, arena);
    } catch (ErrnoException e) {
      arena.close();
      throw new IOException(
          "cannot reserve "
              + (bytes >> 20)
              + "Mi of address space: see ulimit -v and vm.overcommit_memory",
          e);
    }
  }

  /** For a table that grows and shrinks, which huge pages would round up by 2 MiB. */
  public static MemoryRegion ofSmallPages(long bytes) throws IOException {
    var region = new MemoryRegion(bytes);
    region.adviseAll(Memory.NO_HUGE_PAGE);
    return region;
  }

  /** The advice is one of {@link Memory}'s. False if the kernel refuses. */
  public boolean advise(long offset, long bytes, int advice) {
    return Memory.advise(addressOf(offset, bytes), bytes, advice);
  }

  /** Brings unused memory in. */
  void populate(long offset, long bytes) {
    // Since Linux 5.14. A thread that faults in Java code would hold up the collector meanwhile.
    if (!advise(offset, bytes, Memory.POPULATE_WRITE)) {
      for (long page = offset; page < offset + bytes; page += PAGE_BYTES) {
        memory.set(JAVA_BYTE, page, (byte) 0);
      }
    }
  }

  boolean adviseAll(int advice) {
    return advise(0, memory.byteSize(), advice);
  }

  /** Whether any page of a range within one segment is gone. Asking does not mark pages as used. */
  public boolean hasHoles(long offset, int bytes) {
    if (!Memory.residency(addressOf(offset, bytes), bytes, residency)) {
      return false;
    }
    for (int page = Math.ceilDiv(bytes, PAGE_BYTES) - 1; page >= 0; page--) {
      if ((residency.get(JAVA_BYTE, page) & 1) == 0) {
        return true;
      }
    }
    return false;
  }

  @Override
  public void close() {
    arena.close();
  }

  /** Advice to an address that is not ours would wipe part of the JVM. */
  private long addressOf(long offset, long bytes) {
    if (!arena.scope().isAlive()) {
      throw new IllegalStateException("the memory is unmapped");
    }
    return memory.address() + Objects.checkFromIndexSize(offset, bytes, memory.byteSize());
  }
}
