package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/**
 * Native memory for a system call's arguments and its errno. A thread keeps its own, so a call
 * allocates nothing. But virtual threads are many and short-lived, and what they kept would pile up
 * until a collection, so the calls that the library makes {@link #borrow} theirs.
 */
final class Scratch implements AutoCloseable {
  /** For calls whose errno nobody reads. */
  static final MemorySegment IGNORED_CALL_STATE =
      Arena.global().allocate(Linker.Option.captureStateLayout());

  private static final long EMPTY_STRING = Arena.global().allocateFrom("").address();
  private static final int STRING_BYTES = 4096;
  private static final long ERRNO_OFFSET =
      Linker.Option.captureStateLayout().byteOffset(MemoryLayout.PathElement.groupElement("errno"));
  private static final ThreadLocal<Scratch> OWN = ThreadLocal.withInitial(Scratch::new);

  /** A borrower never leaves its carrier thread, so there are no more of these than carriers. */
  private static final Queue<Scratch> SPARE = new ConcurrentLinkedQueue<>();

  private final Arena arena = Arena.ofAuto();
  final MemorySegment callState = arena.allocate(Linker.Option.captureStateLayout());
  private final MemorySegment first = arena.allocate(STRING_BYTES);
  private final MemorySegment second = arena.allocate(STRING_BYTES);
  private final MemorySegment struct = arena.allocate(256, 8);

  /** See {@link SyscallClock}. */
  long nanosInCalls;

  /** Memory for one call. It lasts until it is closed. */
  static Scratch borrow() {
    if (!Thread.currentThread().isVirtual()) {
      return OWN.get();
    }
    var spare = SPARE.poll();
    return spare == null ? new Scratch() : spare;
  }

  /** The address of a C string that lasts until this thread's next {@code first}. */
  static long first(Name name) throws ErrnoException {
    return OWN.get().string(name);
  }

  static long second(Name name) throws ErrnoException {
    return name.copyTo(OWN.get().second);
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
    return name.length() == 0 ? EMPTY_STRING : name.copyTo(first);
  }

  int errno() {
    return callState.get(JAVA_INT, ERRNO_OFFSET);
  }

  @Override
  public void close() {
    if (Thread.currentThread().isVirtual()) {
      SPARE.add(this);
    }
  }
}
