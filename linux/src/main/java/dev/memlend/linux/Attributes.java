package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;

/** Changes a file's attributes through a descriptor, which may be an {@code O_PATH} one. */
public final class Attributes {
  private static final int AT_EACCESS = 0x200;

  private Attributes() {}

  /** Fails unless this thread may use the file in those ways. It needs Linux 5.8. */
  public static void checkAccess(int fd, int ways) throws ErrnoException {
    Syscall.FACCESSAT2.call(
        fd, Scratch.first(Name.EMPTY), ways, Directories.AT_EMPTY_PATH | AT_EACCESS);
  }

  public static void setMode(int fd, int mode) throws ErrnoException {
    Syscall.FCHMODAT.call(Directories.CURRENT, path(fd), mode);
  }

  /** An id of -1 stays as it is. */
  public static void setOwner(int fd, int uid, int gid) throws ErrnoException {
    Syscall.FCHOWNAT.call(fd, Scratch.first(Name.EMPTY), uid, gid, Directories.AT_EMPTY_PATH);
  }

  public static void setSize(int fd, long size) throws ErrnoException {
    Syscall.TRUNCATE.call(path(fd), size);
  }

  public static void setTimes(int fd, Timestamp atime, Timestamp mtime) throws ErrnoException {
    var times = Scratch.struct();
    times.set(JAVA_LONG, 0, atime.seconds());
    times.set(JAVA_LONG, 8, atime.nanos());
    times.set(JAVA_LONG, 16, mtime.seconds());
    times.set(JAVA_LONG, 24, mtime.nanos());
    Syscall.UTIMENSAT.call(Directories.CURRENT, path(fd), times.address(), 0);
  }

  /** With an empty buffer, only returns the value's length. */
  public static int getExtended(int fd, Name name, MemorySegment into) throws ErrnoException {
    return (int)
        Syscall.GETXATTR.call(path(fd), Scratch.second(name), into.address(), into.byteSize());
  }

  public static boolean hasExtended(int fd, Name name) {
    try {
      return getExtended(fd, name, MemorySegment.NULL) >= 0;
    } catch (ErrnoException absent) {
      return false;
    }
  }

  public static int listExtended(int fd, MemorySegment into) throws ErrnoException {
    return (int) Syscall.LISTXATTR.call(path(fd), into.address(), into.byteSize());
  }

  public static void setExtended(int fd, Name name, MemorySegment value, int flags)
      throws ErrnoException {
    Syscall.SETXATTR.call(path(fd), Scratch.second(name), value.address(), value.byteSize(), flags);
  }

  public static void removeExtended(int fd, Name name) throws ErrnoException {
    Syscall.REMOVEXATTR.call(path(fd), Scratch.second(name));
  }

  private static long path(int fd) throws ErrnoException {
    return Scratch.first(Name.ofDescriptor(fd));
  }
}
