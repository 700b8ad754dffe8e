package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;

/** System calls on an open file. Buffers must be native memory. */
public final class Io {
  private static final int F_GETFL = 3;
  private static final int F_SETFL = 4;
  private static final int F_DUPFD_CLOEXEC = 1030;
  private static final int RWF_APPEND = 0x10;
  private static final int POSIX_FADV_RANDOM = 1;
  private static final int POSIX_FADV_WILLNEED = 3;
  private static final int POSIX_FADV_DONTNEED = 4;
  private static final int WRITE_AND_WAIT = 7;
  private static final int READAHEAD_STEP_BYTES = 128 * 1024;

  private Io() {}

  public static int read(int fd, MemorySegment into) throws ErrnoException {
    return (int) Syscall.READ.call(fd, into.address(), into.byteSize());
  }

  public static int write(int fd, MemorySegment from) throws ErrnoException {
    return (int) Syscall.WRITE.call(fd, from.address(), from.byteSize());
  }

  /** Reads less than asked only at the end of the file. */
  public static int readAt(int fd, long offset, MemorySegment into) throws ErrnoException {
    long done = 0;
    while (done < into.byteSize()) {
      long count =
          Syscall.PREAD.call(fd, into.address() + done, into.byteSize() - done, offset + done);
      if (count == 0) {
        break;
      }
      done += count;
    }
    return (int) done;
  }

  public static int writeAt(int fd, long offset, MemorySegment from) throws ErrnoException {
    return (int) Syscall.PWRITE.call(fd, from.address(), from.byteSize(), offset);
  }

  /** Writes at the file's end, wherever other writers have moved it. */
  public static int append(int fd, MemorySegment from) throws ErrnoException {
    var vector = Scratch.struct();
    vector.set(JAVA_LONG, 0, from.address());
    vector.set(JAVA_LONG, 8, from.byteSize());
    return (int) Syscall.PWRITEV2.call(fd, vector.address(), 1, 0, 0, RWF_APPEND);
  }

  public static long seek(int fd, long offset, int whence) throws ErrnoException {
    return Syscall.LSEEK.call(fd, offset, whence);
  }

  public static void truncate(int fd, long size) throws ErrnoException {
    Syscall.FTRUNCATE.call(fd, size);
  }

  public static void allocate(int fd, int mode, long offset, long length) throws ErrnoException {
    Syscall.FALLOCATE.call(fd, mode, offset, length);
  }

  public static void sync(int fd) throws ErrnoException {
    Syscall.FSYNC.call(fd);
  }

  public static void syncData(int fd) throws ErrnoException {
    Syscall.FDATASYNC.call(fd);
  }

  /** Sends a range to the device and waits, as a direct write does. */
  public static void writeOut(int fd, long offset, long length) throws ErrnoException {
    Syscall.SYNC_FILE_RANGE.call(fd, offset, length, WRITE_AND_WAIT);
  }

  /**
   * Does what a close would, and reports its error, but leaves the file open. NFS writes back then.
   */
  public static void flush(int fd) throws ErrnoException {
    Syscall.CLOSE.call(duplicate(fd));
  }

  /** From now on, reads through this open file fetch only what they ask for. */
  public static void stopReadahead(int fd) {
    Syscall.FADVISE.callUnchecked(fd, 0, 0, POSIX_FADV_RANDOM);
  }

  /** Starts to read a range into the page cache. */
  public static void readAhead(int fd, long offset, long length) {
    // The kernel cuts each call down to the device's readahead size, which can be this small.
    for (long done = 0; done < length; done += READAHEAD_STEP_BYTES) {
      Syscall.FADVISE.callUnchecked(
          fd, offset + done, Math.min(READAHEAD_STEP_BYTES, length - done), POSIX_FADV_WILLNEED);
    }
  }

  public static void dropFromPageCache(int fd, long offset, long length) {
    Syscall.FADVISE.callUnchecked(fd, offset, length, POSIX_FADV_DONTNEED);
  }

  public static int duplicate(int fd) throws ErrnoException {
    return (int) Syscall.FCNTL.call(fd, F_DUPFD_CLOEXEC, 0);
  }

  public static int openFlags(int fd) throws ErrnoException {
    return (int) Syscall.FCNTL.call(fd, F_GETFL);
  }

  public static void setNonBlocking(int fd, boolean nonBlocking) throws ErrnoException {
    Syscall.FCNTL.call(fd, F_SETFL, nonBlocking ? OpenFlags.NONBLOCK : 0);
  }

  /** An {@code ioctl} whose argument points to one int. */
  public static void control(int fd, long request, int argument) throws ErrnoException {
    var pointer = Scratch.struct();
    pointer.set(JAVA_INT, 0, argument);
    Syscall.IOCTL.call(fd, request, pointer.address());
  }

  public static void close(int fd) {
    Syscall.CLOSE.callUnchecked(fd, 0, 0, 0);
  }
}
