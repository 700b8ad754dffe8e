package dev.memlend.client.internal.remote;

import dev.memlend.protocol.PageKey;
import java.time.Duration;

/** The runs that their agents lately called hot. Thread-safe. */
public final class HotPages {
  public static final int MAX_REPLICAS = 8;

  /** Once the load is spread, each agent calls the run hot far less often. */
  private static final long LIFETIME_NANOS = Duration.ofSeconds(10).toNanos();

  private static final int SLOTS = 1024;

  private final long[] runs = new long[SLOTS];
  private final long[] endNanos = new long[SLOTS];
  private volatile boolean everMarked;

  public synchronized void mark(PageKey key) {
    long run = Striping.runOf(key);
    runs[slotOf(run)] = run;
    endNanos[slotOf(run)] = System.nanoTime() + LIFETIME_NANOS;
    everMarked = true;
  }

  public boolean contains(PageKey key) {
    if (!everMarked) {
      return false;
    }
    long run = Striping.runOf(key);
    synchronized (this) {
      return runs[slotOf(run)] == run && endNanos[slotOf(run)] - System.nanoTime() > 0;
    }
  }

  private static int slotOf(long run) {
    return (int) run & (SLOTS - 1);
  }
}
