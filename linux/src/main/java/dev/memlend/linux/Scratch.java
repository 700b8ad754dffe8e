package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;

/** One thread's native memory for the arguments of its next system call. */
final class Scratch {
  private static final int STRING_BYTES = 4096;
  private static final long ERRNO_OFFSET =
      Linker.Option.captureStateLayout().byteOffset(MemoryLayout.PathElement.groupElement("errno"));
  private static final ThreadLocal<Scratch> CURRENT = ThreadLocal.withInitial(Scratch::new);

  private final Arena arena = Arena.ofAuto();
  final MemorySegment callState = arena.allocate(Linker.Option.captureStateLayout());
  private final MemorySegment first = arena.allocate(STRING_BYTES);
  private final MemorySegment second = arena.allocate(STRING_BYTES);
  private final MemorySegment struct = arena.allocate(256, 8);

  static Scratch get() {
    return CURRENT.get();
  }

  /** The address of a C string that lasts until this thread's next {@code first}. */
  static long first(Name name) throws ErrnoException {
    return name.copyTo(get().first);
  }

  static long second(Name name) throws ErrnoException {
    return name.copyTo(get().second);
  }

  /** 256 zeroed bytes that last until this thread's next {@code struct}. */
  static MemorySegment struct() {
    return get().struct.fill((byte) 0);
  }

  int errno() {
    return callState.get(JAVA_INT, ERRNO_OFFSET);
  }
}
