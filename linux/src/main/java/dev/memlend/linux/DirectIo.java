package dev.memlend.linux;

import java.lang.foreign.MemorySegment;

/** Reads that pass by this machine's page cache. */
public final class DirectIo {
  /** In place of a descriptor: the file system has no such mode. */
  public static final int UNSUPPORTED = -1;

  private static final int F_SETFL = 4;
  private static final int EINVAL = 22;

  private DirectIo() {}

  /** Applies to all later calls on the open file. False if its file system has no such mode. */
  public static boolean enable(int fd) throws ErrnoException {
    try {
      Syscall.FCNTL.call(fd, F_SETFL, Io.openFlags(fd) | OpenFlags.DIRECT);
      return true;
    } catch (ErrnoException e) {
      if (e.is(EINVAL)) {
        return false;
      }
      throw e;
    }
  }

  /**
   * Opens a file again for direct reads, and leaves the given descriptor as it is. Returns the new
   * one, or {@link #UNSUPPORTED}.
   */
  public static int openForReading(int fd) throws ErrnoException {
    try (var second = Directories.open(Name.ofDescriptor(fd), OpenFlags.READ_ONLY)) {
      return enable(second.fd()) ? second.release() : UNSUPPORTED;
    }
  }

  public static boolean isEnabled(int fd) throws ErrnoException {
    return (Io.openFlags(fd) & OpenFlags.DIRECT) != 0;
  }

  /** Reads less than asked only at the end of the file. */
  public static int readAt(int fd, long offset, MemorySegment into) throws ErrnoException {
    return AlignedReads.read(
        (at, blocks) -> (int) Syscall.PREAD.call(fd, blocks.address(), blocks.byteSize(), at),
        offset,
        into);
  }
}
