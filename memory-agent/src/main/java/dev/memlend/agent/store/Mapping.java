package dev.memlend.agent.store;

import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.Objects;

/**
 * Private anonymous memory, which costs nothing until it is written, and the advice that it takes.
 */
@SuppressWarnings("restricted")
class Mapping implements AutoCloseable {
  /** Values of madvise(2), the same on x86-64 and arm64. */
  static final int DONT_NEED = 4;

  static final int FREE = 8;
  static final int HUGE_PAGE = 14;
  static final int NO_HUGE_PAGE = 15;
  static final int DONT_DUMP = 16;
  static final int COLD = 20;
  private static final int POPULATE_WRITE = 23;

  private static final int READ_WRITE = 0x1 | 0x2;
  private static final int PRIVATE_ANONYMOUS_UNRESERVED = 0x2 | 0x20 | 0x4000;
  private static final long ALIGNMENT = PageStore.SEGMENT_BYTES;

  private static final MethodHandle MMAP =
      link("mmap", JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_INT, JAVA_INT, JAVA_INT, JAVA_LONG);
  private static final MethodHandle MUNMAP = link("munmap", JAVA_INT, JAVA_LONG, JAVA_LONG);
  private static final MethodHandle MADVISE =
      link("madvise", JAVA_INT, JAVA_LONG, JAVA_LONG, JAVA_INT);
  private static final MethodHandle MINCORE =
      link("mincore", JAVA_INT, JAVA_LONG, JAVA_LONG, ADDRESS);
  private static final MethodHandle GETPAGESIZE = link("getpagesize", JAVA_INT);

  static final int PAGE_BYTES = (int) call(() -> (int) GETPAGESIZE.invokeExact());

  private final Arena arena = Arena.ofShared();
  private final MemorySegment residency = arena.allocate(PageStore.SEGMENT_BYTES / PAGE_BYTES);
  final MemorySegment memory;

  /** The memory starts on a huge page's boundary. */
  Mapping(long bytes) throws IOException {
    long mapped = bytes + ALIGNMENT;
    long start =
        call(
            () ->
                (long)
                    MMAP.invokeExact(0L, mapped, READ_WRITE, PRIVATE_ANONYMOUS_UNRESERVED, -1, 0L));
    if (start == -1) {
      arena.close();
      throw new IOException(
          "cannot reserve "
              + (bytes >> 20)
              + "Mi of address space: see ulimit -v and vm.overcommit_memory");
    }
    memory =
        MemorySegment.ofAddress((start + ALIGNMENT - 1) & -ALIGNMENT)
            .reinterpret(bytes, arena, _ -> call(() -> (int) MUNMAP.invokeExact(start, mapped)));
  }

  /** False if the kernel refuses. */
  boolean advise(long offset, long bytes, int advice) {
    long address = addressOf(offset, bytes);
    return call(() -> (int) MADVISE.invokeExact(address, bytes, advice)) == 0;
  }

  /** Brings unused memory in. */
  void populate(long offset, long bytes) {
    // Since Linux 5.14. A thread that faults in Java code would hold up the collector meanwhile.
    if (!advise(offset, bytes, POPULATE_WRITE)) {
      for (long page = offset; page < offset + bytes; page += PAGE_BYTES) {
        memory.set(JAVA_BYTE, page, (byte) 0);
      }
    }
  }

  boolean adviseAll(int advice) {
    return advise(0, memory.byteSize(), advice);
  }

  /** Whether any page of a range within one segment is gone. Asking does not mark pages as used. */
  boolean hasHoles(long offset, int bytes) {
    long address = addressOf(offset, bytes);
    if (call(() -> (int) MINCORE.invokeExact(address, (long) bytes, residency)) != 0) {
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

  private interface SystemCall {
    long invoke() throws Throwable;
  }

  private static long call(SystemCall call) {
    try {
      return call.invoke();
    } catch (RuntimeException | Error e) {
      throw e;
    } catch (Throwable e) {
      throw new IllegalStateException("native calls throw nothing checked", e);
    }
  }

  private static MethodHandle link(String name, MemoryLayout result, MemoryLayout... arguments) {
    var linker = Linker.nativeLinker();
    return linker.downcallHandle(
        linker.defaultLookup().findOrThrow(name), FunctionDescriptor.of(result, arguments));
  }
}
