package dev.memlend.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Reads that pass by this machine's page cache. */
public final class DirectIo {
  /** A direct read may take only whole blocks, into memory that is aligned to one. */
  public static final int BLOCK_BYTES = 4096;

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

  /** Reads any range, aligned or not. The count is short only at the end of the file. */
  public static int readAt(int fd, long offset, MemorySegment into) throws ErrnoException {
    if ((offset | into.address() | into.byteSize()) % BLOCK_BYTES == 0) {
      return readBlocks(fd, offset, into, into.byteSize());
    }
    long lead = offset % BLOCK_BYTES;
    long wanted = lead + into.byteSize();
    try (var arena = Arena.ofConfined()) {
      var blocks = arena.allocate(Math.ceilDiv(wanted, BLOCK_BYTES) * BLOCK_BYTES, BLOCK_BYTES);
      long got = readBlocks(fd, offset - lead, blocks, wanted);
      int count = Math.clamp(got - lead, 0, (int) into.byteSize());
      MemorySegment.copy(blocks, lead, into, 0, count);
      return count;
    }
  }

  private static int readBlocks(int fd, long offset, MemorySegment into, long wanted)
      throws ErrnoException {
    int done = 0;
    while (done < wanted) {
      int count =
          (int)
              Syscall.PREAD.call(fd, into.address() + done, into.byteSize() - done, offset + done);
      done += count;
      // Only the file's last block is a partial one.
      if (count == 0 || count % BLOCK_BYTES != 0) {
        break;
      }
    }
    return done;
  }
}
