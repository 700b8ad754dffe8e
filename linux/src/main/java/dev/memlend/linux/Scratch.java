package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * Native memory for a system call's arguments and its errno. A thread keeps its own, so a call
 * allocates nothing. But virtual threads are many and short-lived, and what they kept would pile up
 * until a collection, so the calls that the library makes {@link #borrow} theirs.
 */
final class Scratch implements AutoCloseable {
  private static final int CALL_STATE_BYTES = 16;
  private static final int STRUCT_BYTES = 256;
  private static final int STRING_BYTES = 4096;
  private static final long ERRNO_OFFSET =
      Linker.Option.captureStateLayout().byteOffset(MemoryLayout.PathElement.groupElement("errno"));
  private static final ThreadLocal<Scratch> OWN =
      ThreadLocal.withInitial(() -> new Scratch(null, 2 * STRING_BYTES));

  // | 0 call state | 16 struct | 272 strings |
  final MemorySegment callState;
  private final MemorySegment struct;
  private final MemorySegment strings;
  private final @Nullable Arena temporary;

  private Scratch(@Nullable Arena temporary, int stringBytes) {
    this.temporary = temporary;
    var arena = temporary == null ? Arena.ofAuto() : temporary;
    callState = arena.allocate(CALL_STATE_BYTES + STRUCT_BYTES + stringBytes, Long.BYTES);
    struct = callState.asSlice(CALL_STATE_BYTES, STRUCT_BYTES);
    strings = callState.asSlice(CALL_STATE_BYTES + STRUCT_BYTES);
  }

  /** Memory for one call, with room for that name. It lasts until it is closed. */
  static Scratch borrow(Name name) {
    return Thread.currentThread().isVirtual()
        ? new Scratch(Arena.ofConfined(), name.length() + 1)
        : OWN.get();
  }

  /** The address of a C string that lasts until this thread's next {@code first}. */
  static long first(Name name) throws ErrnoException {
    return OWN.get().string(name);
  }

  static long second(Name name) throws ErrnoException {
    return name.copyTo(OWN.get().strings.asSlice(STRING_BYTES));
  }

  /** 256 zeroed bytes that last until this thread's next {@code struct}. */
  static MemorySegment struct() {
    return OWN.get().struct.fill((byte) 0);
  }

  /** 256 bytes for the kernel to fill. */
  MemorySegment result() {
    return struct;
  }

  long string(Name name) throws ErrnoException {
    return name.copyTo(temporary == null ? strings.asSlice(0, STRING_BYTES) : strings);
  }

  int errno() {
    return callState.get(JAVA_INT, ERRNO_OFFSET);
  }

  @Override
  public void close() {
    if (temporary != null) {
      temporary.close();
    }
  }
}
