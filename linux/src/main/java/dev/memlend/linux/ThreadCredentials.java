package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.util.List;

/** Who a thread is to file systems. These calls change the calling thread alone. */
public final class ThreadCredentials {
  public static final int CHOWN = 1;
  public static final int DAC_OVERRIDE = 1 << 1;
  public static final int DAC_READ_SEARCH = 1 << 2;
  public static final int FOWNER = 1 << 3;
  private static final int FSETID = 1 << 4;
  private static final int MKNOD = 1 << 27;

  /** The capabilities that a thread loses when it assumes another user, and a caller can use. */
  public static final int FILE_CAPABILITIES =
      CHOWN | DAC_OVERRIDE | DAC_READ_SEARCH | FOWNER | FSETID | MKNOD;

  // | 0 version u32 | 4 thread u32 |, and then twice | 0 effective u32 | 4 permitted u32 | 8
  // inheritable u32 |
  private static final int CAPABILITY_VERSION = 0x20080522;
  private static final int EFFECTIVE_OFFSET = 8;
  private static final int PERMITTED_OFFSET = 12;

  private ThreadCredentials() {}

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

  /**
   * Sets its {@link #FILE_CAPABILITIES}, as far as the process has them. Assuming root after
   * another user restores all.
   */
  public static void assumeCapabilities(int capabilities) throws ErrnoException {
    var sets = Scratch.struct();
    sets.set(JAVA_INT, 0, CAPABILITY_VERSION);
    Syscall.CAPGET.call(sets.address(), sets.address() + EFFECTIVE_OFFSET);
    int others = sets.get(JAVA_INT, EFFECTIVE_OFFSET) & ~FILE_CAPABILITIES;
    sets.set(
        JAVA_INT, EFFECTIVE_OFFSET, others | (capabilities & sets.get(JAVA_INT, PERMITTED_OFFSET)));
    Syscall.CAPSET.call(sets.address(), sets.address() + EFFECTIVE_OFFSET);
  }

  public static void assumeGroups(List<Integer> groups) throws ErrnoException {
    try (var arena = Arena.ofConfined()) {
      int[] ids = groups.stream().mapToInt(Integer::intValue).toArray();
      Syscall.SETGROUPS.call(ids.length, arena.allocateFrom(JAVA_INT, ids).address());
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
