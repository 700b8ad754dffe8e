package dev.memlend.linux;

import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/**
 * On a processor whose system call numbers are not known here, the calls that the library and the
 * agent need go through the C functions of the same names.
 */
final class LibcFallback {
  private static final Map<Syscall, MethodHandle> FUNCTIONS = new EnumMap<>(Syscall.class);

  static {
    for (String name :
        List.of(
            "close", "fcntl", "fstatfs", "madvise", "mincore", "mmap", "munmap", "openat", "pread",
            "statx")) {
      FUNCTIONS.put(Syscall.valueOf(name.toUpperCase(Locale.ROOT)), Libc.withErrno(name, 6));
    }
  }

  private LibcFallback() {}

  static long invoke(
      Syscall call, MemorySegment callState, long a, long b, long c, long d, long e, long f)
      throws Throwable {
    var function = FUNCTIONS.get(call);
    if (function == null) {
      throw new UnsupportedOperationException(
          "mounts need x86-64 or AArch64, not " + Architecture.NAME);
    }
    long result = (long) function.invokeExact(callState, a, b, c, d, e, f);
    // The rest return an int, which says nothing of the register's upper half.
    return call == Syscall.MMAP ? result : (int) result;
  }
}
