package dev.memlend.sidecar.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;

/** Who a thread is to file systems. These calls change the calling thread alone. */
public final class Credentials {
  private Credentials() {}

  public static int uid() {
    return (int) Syscall.GETEUID.callUnchecked(0, 0, 0, 0);
  }

  public static int gid() {
    return (int) Syscall.GETEGID.callUnchecked(0, 0, 0, 0);
  }

  /** Process-wide: from here on, files get exactly the mode that they are created with. */
  public static void clearUmask() {
    Syscall.UMASK.callUnchecked(0, 0, 0, 0);
  }

  public static void assume(int uid, int gid) throws ErrnoException {
    set(Syscall.SETFSGID, gid);
    set(Syscall.SETFSUID, uid);
  }

  public static void assumeGroups(int[] groups) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      Syscall.SETGROUPS.call(groups.length, arena.allocateFrom(JAVA_INT, groups).address());
    }
  }

  /** These two calls report no error, only the previous id, so the second call checks the first. */
  private static void set(Syscall call, int id) throws ErrnoException {
    call.callUnchecked(id, 0, 0, 0);
    if ((int) call.callUnchecked(-1, 0, 0, 0) != id) {
      throw new ErrnoException(Errno.EPERM);
    }
  }
}
