package dev.memlend.linux;

import java.lang.foreign.MemorySegment;

/** Memory from {@code mmap(2)}. Unlike an arena's, it costs nothing until it is touched. */
public record Mapping(MemorySegment memory) implements AutoCloseable {
  private static final int READ_WRITE = 3;
  private static final int SHARED = 1;
  private static final int PRIVATE_ANONYMOUS_NORESERVE = 0x2 | 0x20 | 0x4000;
  private static final int FIXED = 0x10;

  public static Mapping anonymous(long bytes) throws ErrnoException {
    return map(bytes, PRIVATE_ANONYMOUS_NORESERVE, -1);
  }

  /** It may reach beyond the file's end, so long as that part is not touched. */
  public static Mapping of(int fd, long bytes) throws ErrnoException {
    return map(bytes, SHARED, fd);
  }

  @SuppressWarnings("restricted")
  private static Mapping map(long bytes, int flags, int fd) throws ErrnoException {
    return new Mapping(
        MemorySegment.ofAddress(Syscall.MMAP.call(0, bytes, READ_WRITE, flags, fd, 0))
            .reinterpret(bytes));
  }

  /** Replaces the mapping from a page boundary on with zeros that no file backs. */
  public void makeAnonymousFrom(long offset) throws ErrnoException {
    Syscall.MMAP.call(
        memory.address() + offset,
        memory.byteSize() - offset,
        READ_WRITE,
        PRIVATE_ANONYMOUS_NORESERVE | FIXED,
        -1,
        0);
  }

  /**
   * Makes its first bytes resident and leaves them as they are. Before Linux 5.14 it does nothing.
   */
  public void faultIn(long bytes) {
    Memory.advise(memory.address(), bytes, Memory.POPULATE_WRITE);
  }

  @Override
  public void close() {
    Syscall.MUNMAP.callUnchecked(memory.address(), memory.byteSize(), 0, 0);
  }
}
