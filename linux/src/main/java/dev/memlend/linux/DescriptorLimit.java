package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** How many files a process may have open. */
public final class DescriptorLimit {
  /** The kernel's default ceiling. */
  public static final long WANTED = 1 << 20;

  /** As a process id, the calling process. */
  public static final int SELF = 0;

  private static final Logger LOG = LoggerFactory.getLogger(DescriptorLimit.class);
  private static final int RLIMIT_NOFILE = 7;
  private static final int SOFT_OFFSET = 0;
  private static final int HARD_OFFSET = 8;

  private DescriptorLimit() {}

  /**
   * Raises it to {@link #WANTED}, which takes {@code CAP_SYS_RESOURCE}. Without that it stays at
   * the hard limit, to which a JVM raises its own.
   */
  public static void raise(int pid) {
    try {
      var limits = Scratch.struct();
      Syscall.PRLIMIT.call(pid, RLIMIT_NOFILE, 0, limits.address());
      if (limits.get(JAVA_LONG, HARD_OFFSET) < WANTED) {
        limits.set(JAVA_LONG, SOFT_OFFSET, WANTED);
        limits.set(JAVA_LONG, HARD_OFFSET, WANTED);
        Syscall.PRLIMIT.call(pid, RLIMIT_NOFILE, limits.address(), 0);
      }
    } catch (ErrnoException e) {
      LOG.debug("Process {} keeps its limit on open files: {}", pid, e.getMessage());
    }
  }
}
