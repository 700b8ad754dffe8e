package dev.memlend.client.internal;

import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * The time that one operation may still spend waiting. Unlike a deadline on the clock it does not
 * run down while the client itself works, so an agent is not blamed for a slow client.
 */
public final class WaitBudget {
  /** Whether a core can be spared to poll through a short wait. */
  public final boolean maySpin;

  private final long totalNanos;
  private final long grantedNanos;
  private long leftNanos;

  public WaitBudget(Duration total) {
    this(total, /* withheldNanos= */ 0, /* maySpin= */ false);
  }

  /** What is withheld counts as used by another, so a timeout may be no fault of the agent's. */
  public WaitBudget(Duration total, long withheldNanos, boolean maySpin) {
    this.maySpin = maySpin;
    totalNanos = total.toNanos();
    grantedNanos = totalNanos - withheldNanos;
    leftNanos = grantedNanos;
  }

  /** One that allows no wait. */
  public static WaitBudget none() {
    return new WaitBudget(Duration.ZERO);
  }

  public static WaitBudget until(long deadlineNanos) {
    return new WaitBudget(Duration.ofNanos(deadlineNanos - System.nanoTime()));
  }

  public long waitedNanos() {
    return grantedNanos - leftNanos;
  }

  public long leftNanos() {
    return leftNanos;
  }

  public boolean isSpent() {
    return leftNanos <= 0;
  }

  public boolean isMostlyLeft() {
    return leftNanos > totalNanos / 2;
  }

  public void chargeSince(long startNanos) {
    leftNanos -= System.nanoTime() - startNanos;
  }

  /** Sleeps, unless that would leave under a tenth of the budget, or it is interrupted. */
  public boolean pause(long nanos) {
    if (leftNanos - nanos < totalNanos / 10 || Thread.currentThread().isInterrupted()) {
      return false;
    }
    long start = System.nanoTime();
    LockSupport.parkNanos(nanos);
    chargeSince(start);
    return true;
  }

  /** Waits on a monitor that the caller holds. False if out of time, or interrupted. */
  public boolean waitOn(Object monitor) {
    if (isSpent()) {
      return false;
    }
    long start = System.nanoTime();
    try {
      TimeUnit.NANOSECONDS.timedWait(monitor, leftNanos);
      return true;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return false;
    } finally {
      chargeSince(start);
    }
  }
}
