package dev.memlend.sidecar.fs;

import dev.memlend.linux.RangeLock;

/** What one handle has to do with locks. Thread-safe. */
final class HandleLocks {
  static final int UNKNOWN = -1;

  /** The type of its {@code flock}. */
  volatile int wholeFile = RangeLock.UNLOCKED;

  private boolean used;
  private boolean descriptorIsTaken;
  private int closes;
  private int closesOutlived;

  synchronized void inherited() {
    wholeFile = UNKNOWN;
    used = true;
  }

  synchronized void used() {
    used = true;
  }

  synchronized boolean isUsed() {
    return used;
  }

  /** The handle's own descriptor can carry the range locks of one owner. */
  synchronized boolean tryTakeDescriptor() {
    boolean free = !descriptorIsTaken;
    descriptorIsTaken = true;
    return free;
  }

  synchronized void returnDescriptor() {
    descriptorIsTaken = false;
  }

  /** The kernel reports every close, but not whether it was the last. */
  synchronized void closed() {
    closes += used ? 1 : 0;
  }

  /** The number of a close that may have been the last, or 0. */
  synchronized int possibleLastClose() {
    return closes == closesOutlived ? 0 : closes;
  }

  synchronized void outlived(int close) {
    closesOutlived = Math.max(closesOutlived, close);
  }
}
