package dev.memlend.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_SHORT;

import java.time.Duration;

/** Waits for descriptors to become readable, or for another thread's call to {@link #wake}. */
public final class Poll implements AutoCloseable {
  /** For a caller that waits in a loop. */
  public static final Duration NO_TIMEOUT = Duration.ofDays(1);

  private static final short POLLIN = 1;
  private static final int ENTRY_BYTES = 8;
  private static final int TIMEOUT_OFFSET = 128;

  private final int wakeups;

  public Poll() throws ErrnoException {
    wakeups = (int) Syscall.EVENTFD2.call(0, OpenFlags.CLOSE_ON_EXEC);
  }

  /** Returns a mask with bit n set if the n-th descriptor is readable or has failed. */
  public int await(Duration timeout, int... fds) throws ErrnoException {
    var struct = Scratch.struct();
    for (int i = 0; i <= fds.length; i++) {
      struct.set(JAVA_INT, (long) i * ENTRY_BYTES, i < fds.length ? fds[i] : wakeups);
      struct.set(JAVA_SHORT, (long) i * ENTRY_BYTES + 4, POLLIN);
    }
    struct.set(JAVA_LONG, TIMEOUT_OFFSET, timeout.toSeconds());
    struct.set(JAVA_LONG, TIMEOUT_OFFSET + 8, timeout.toNanosPart());
    Syscall.PPOLL.call(struct.address(), fds.length + 1, struct.address() + TIMEOUT_OFFSET, 0, 0);
    int ready = 0;
    for (int i = 0; i < fds.length; i++) {
      ready |= struct.get(JAVA_SHORT, (long) i * ENTRY_BYTES + 6) == 0 ? 0 : 1 << i;
    }
    return ready;
  }

  /** Ends the present wait and every later one. */
  public void wake() {
    var one = Scratch.struct();
    one.set(JAVA_LONG, 0, 1);
    Syscall.WRITE.callUnchecked(wakeups, one.address(), Long.BYTES, 0);
  }

  @Override
  public void close() {
    Io.close(wakeups);
  }
}
