package dev.memlend.client.internal.version;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A read whose bytes have been delivered. One thread uses it at a time. */
public final class ReadResult {
  static final Duration LONGEST_WAIT_FOR_PUTS = Duration.ofSeconds(1);

  private final int count;
  private final @Nullable VersionedRead read;

  ReadResult(int count, @Nullable VersionedRead read) {
    this.count = count;
    this.read = read;
  }

  /** Short only at the end of the file. */
  public int count() {
    return count;
  }

  /** If not, {@link #confirm} does nothing. */
  public boolean needsConfirming() {
    return read != null && read.hasDeferred();
  }

  /**
   * Has the pages that came from the volume cached, if a stat shows the file unchanged. It does not
   * use the read's buffer, but the read's {@link VolumeFile} must still be open. Call it soon:
   * other clients may be waiting for those pages, and after a few seconds they are dropped.
   */
  public void confirm() {
    if (read != null) {
      read.confirm();
    }
  }

  /** As {@link #confirm}, on a thread that no reader waits for: it may wait for the agents too. */
  public void confirmInBackground() {
    if (read != null) {
      read.confirm(LONGEST_WAIT_FOR_PUTS);
    }
  }
}
