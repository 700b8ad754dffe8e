package dev.memlend.client.internal.read;

import dev.memlend.client.internal.WaitBudget;
import java.time.Duration;

/**
 * How long a read may wait for agents. The kernel can turn one read by an application into two in
 * turn. So a read that begins just after a slow one has less time for agents: two together wait
 * little longer than one may. Thread-safe.
 */
final class ReadTimeout {
  /**
   * What is left for the second read if the first took all of its time. A sound agent needs less.
   */
  private static final int SPARE_PERCENT = 15;

  private final Duration limit;
  private final long spareNanos;
  private final long memoryNanos;
  private volatile long excessNanos;
  private volatile long forgottenAtNanos;

  ReadTimeout(Duration limit, long nowNanos) {
    this.limit = limit;
    spareNanos = limit.toNanos() * SPARE_PERCENT / 100;
    memoryNanos = limit.toNanos() / 4;
    forgottenAtNanos = nowNanos;
  }

  WaitBudget budgetAt(long nowNanos, boolean maySpin) {
    return budgetAt(nowNanos, limit.toNanos(), maySpin);
  }

  /** For a read that is worth a wait of this length. */
  WaitBudget budgetAt(long nowNanos, long worthNanos, boolean maySpin) {
    long leftNanos = Math.max(worthNanos, limit.toNanos()) - excessAt(nowNanos);
    return new WaitBudget(
        Duration.ofNanos(worthNanos), Math.max(0, worthNanos - leftNanos), maySpin);
  }

  /** Call it once a read has done its waiting. */
  void note(WaitBudget budget) {
    if (budget.waitedNanos() > spareNanos) {
      note(budget.waitedNanos(), System.nanoTime());
    }
  }

  synchronized void note(long waitedNanos, long nowNanos) {
    excessNanos = Math.max(excessAt(nowNanos), Math.min(waitedNanos, limit.toNanos()) - spareNanos);
    forgottenAtNanos = nowNanos + memoryNanos;
  }

  private long excessAt(long nowNanos) {
    return nowNanos - forgottenAtNanos < 0 ? excessNanos : 0;
  }
}
