package dev.memlend.linux;

import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;

/**
 * All calls go through one handle on {@code syscall(2)}: linking a handle for each would slow every
 * start.
 */
enum Syscall {
  ACCEPT4(288, 242),
  BIND(49, 200),
  CAPGET(125, 90),
  CAPSET(126, 91),
  CLOSE(3, 57),
  CONNECT(42, 203),
  EVENTFD2(290, 19),
  FACCESSAT2(439, 439),
  FADVISE(221, 223),
  FALLOCATE(285, 47),
  FCHMODAT(268, 53),
  FCHOWNAT(260, 54),
  FCNTL(72, 25),
  FDATASYNC(75, 83),
  FLOCK(73, 32),
  FSTATFS(138, 44),
  FSYNC(74, 82),
  FTRUNCATE(77, 46),
  GETDENTS64(217, 61),
  GETEGID(108, 177),
  GETEUID(107, 175),
  GETSOCKOPT(55, 209),
  GETXATTR(191, 8),
  IOCTL(16, 29),
  LINKAT(265, 37),
  LISTEN(50, 201),
  LISTXATTR(194, 11),
  LSEEK(8, 62),
  MADVISE(28, 233),
  MINCORE(27, 232),
  MKDIRAT(258, 34),
  MKNODAT(259, 33),
  MMAP(9, 222),
  MOUNT(165, 40),
  MUNMAP(11, 215),
  OPENAT(257, 56),
  OPENAT2(437, 437),
  PPOLL(271, 73),
  PREAD(17, 67),
  PRLIMIT(302, 261),
  PWRITE(18, 68),
  PWRITEV2(328, 287),
  READ(0, 63),
  READLINKAT(267, 78),
  RECVMSG(47, 212),
  REMOVEXATTR(197, 14),
  RENAMEAT2(316, 276),
  SENDMSG(46, 211),
  SETFSGID(123, 152),
  SETFSUID(122, 151),
  SETGROUPS(116, 159),
  SETSOCKOPT(54, 208),
  SETXATTR(188, 5),
  SHUTDOWN(48, 210),
  SOCKET(41, 198),
  SOCKETPAIR(53, 199),
  STATX(332, 291),
  SYMLINKAT(266, 36),
  SYNC_FILE_RANGE(277, 84),
  TRUNCATE(76, 45),
  UMASK(95, 166),
  UMOUNT2(166, 39),
  UNLINKAT(263, 35),
  UTIMENSAT(280, 88),
  WAIT4(61, 260),
  WRITE(1, 64);

  private static final MethodHandle SYSCALL = Libc.withErrno("syscall", 7);
  private static final boolean HAS_NUMBERS =
      Architecture.CURRENT == Architecture.X86_64 || Architecture.CURRENT == Architecture.AARCH64;

  private final int number;

  Syscall(int x86, int arm) {
    number = Architecture.CURRENT == Architecture.AARCH64 ? arm : x86;
  }

  long call(long a) throws ErrnoException {
    return call(a, 0, 0, 0, 0, 0);
  }

  long call(long a, long b) throws ErrnoException {
    return call(a, b, 0, 0, 0, 0);
  }

  long call(long a, long b, long c) throws ErrnoException {
    return call(a, b, c, 0, 0, 0);
  }

  long call(long a, long b, long c, long d) throws ErrnoException {
    return call(a, b, c, d, 0, 0);
  }

  long call(long a, long b, long c, long d, long e) throws ErrnoException {
    return call(a, b, c, d, e, 0);
  }

  long call(long a, long b, long c, long d, long e, long f) throws ErrnoException {
    try (var scratch = Scratch.borrow()) {
      return call(scratch, a, b, c, d, e, f);
    }
  }

  long call(Scratch scratch, long a, long b, long c, long d, long e, long f) throws ErrnoException {
    while (true) {
      long start = System.nanoTime();
      long result = invoke(scratch.callState, a, b, c, d, e, f);
      scratch.nanosInCalls += System.nanoTime() - start;
      if (result != -1) {
        return result;
      }
      int errno = scratch.errno();
      // An interrupted close has closed the descriptor all the same.
      if (errno != Errno.EINTR || this == CLOSE) {
        throw new ErrnoException(errno);
      }
    }
  }

  /** For calls that cannot fail, or whose failure changes nothing. */
  long callUnchecked(long a, long b, long c, long d) {
    return invoke(Scratch.IGNORED_CALL_STATE, a, b, c, d, 0, 0);
  }

  private long invoke(MemorySegment callState, long a, long b, long c, long d, long e, long f) {
    try {
      return HAS_NUMBERS
          ? (long) SYSCALL.invokeExact(callState, (long) number, a, b, c, d, e, f)
          : LibcFallback.invoke(this, callState, a, b, c, d, e, f);
    } catch (UnsupportedOperationException unsupported) {
      throw unsupported;
    } catch (Throwable t) {
      throw new IllegalStateException("cannot call " + this, t);
    }
  }
}
