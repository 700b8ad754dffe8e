package dev.memlend.sidecar.fs.handle;

import dev.memlend.linux.RangeLock;

/** What one handle has to do with locks. Thread-safe. */
public final class HandleLocks {
  public static final int UNKNOWN = -1;

  /** The type of its {@code flock}. */
  public volatile int wholeFile = RangeLock.UNLOCKED;

  private boolean used;
  private boolean fileIsLent;
  private int closes;
  private int closesOutlived;

  synchronized void inherited() {
    wholeFile = UNKNOWN;
    used = true;
  }

  public synchronized void used() {
    used = true;
  }

  public synchronized boolean isUsed() {
    return used;
  }

  /** The handle's own open file can carry the range locks of one owner. */
  public synchronized boolean tryLendFile() {
    boolean free = !fileIsLent;
    fileIsLent = true;
    return free;
  }

  public synchronized void fileReturned() {
    fileIsLent = false;
  }

  /** The kernel reports every close, but not whether it was the last. */
  public synchronized void closed() {
    closes += used ? 1 : 0;
  }

  /** The number of a close that may have been the last, or 0. */
  public synchronized int possibleLastClose() {
    return closes == closesOutlived ? 0 : closes;
  }

  public synchronized void outlived(int close) {
    closesOutlived = Math.max(closesOutlived, close);
  }
}
