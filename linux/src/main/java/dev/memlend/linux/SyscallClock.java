package dev.memlend.linux;

/** Counts each platform thread's time in this package's system calls. */
public final class SyscallClock {
  private SyscallClock() {}

  /** The calling thread's total so far. */
  public static long nanos() {
    try (var scratch = Scratch.borrow()) {
      return scratch.nanosInCalls;
    }
  }
}
