package dev.memlend.sidecar.fs.handle;

/**
 * Bounds on the size that the kernel has for an open file. It takes the size from writes and
 * truncations, and from those attributes that nothing overtakes. Thread-safe.
 */
public final class KernelSize {
  private long least;
  private long most;
  private long changes;
  private long replies;
  private long lastReported;

  /** The bounds at one moment, and how many changes and replies with attributes came before. */
  public record Bounds(long least, long most, long changes, long replies) {}

  KernelSize(long size) {
    least = size;
    most = size;
  }

  public synchronized Bounds bounds() {
    return new Bounds(least, most, changes, replies);
  }

  public synchronized void unknown() {
    least = 0;
    most = Long.MAX_VALUE;
  }

  public synchronized void reported(long size) {
    least = Math.min(least, size);
    most = Math.max(most, size);
    lastReported = size;
    replies++;
  }

  public synchronized void extended(long end) {
    least = Math.max(least, end);
    most = Math.max(most, end);
    changes++;
  }

  public synchronized void truncated(long size) {
    least = size;
    most = size;
    changes++;
  }

  /** Call it once the kernel has been made to ask. Returns whether it asked about this file. */
  public synchronized boolean refreshed(Bounds before) {
    if (replies != before.replies && changes == before.changes) {
      truncated(lastReported);
    }
    return replies != before.replies;
  }
}
