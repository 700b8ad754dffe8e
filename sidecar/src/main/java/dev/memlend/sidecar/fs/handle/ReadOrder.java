package dev.memlend.sidecar.fs.handle;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/**
 * Puts one handle's neighbouring reads back in the order of their offsets, for as long as they
 * miss. A bucket mount keeps one download open for each handle, and starts it again whenever a read
 * is out of order. Thread-safe.
 */
public final class ReadOrder {
  /** Reads that lie further apart are not of one stream. */
  private static final long STREAM_BYTES = 16 << 20;

  /** A cold stream finds less than this in the cache: the rest of the page that it last filled. */
  private static final long WARM_BYTES = 2 * PageKey.PAGE_BYTES;

  /** For a read that the kernel sent first, but whose worker has not yet come this far. */
  private static final Duration GAP_WAIT = Duration.ofMillis(100);

  private static final Duration LONGEST_WAIT = Duration.ofSeconds(10);

  private final List<Extent> reads = new ArrayList<>();
  private long lastEnd;
  private long hitBytes;
  private boolean sequential;

  /** Returns once the reads before this one have ended. Call {@link #end} afterwards. */
  public synchronized void begin(Extent read) {
    reads.add(read);
    notifyAll();
    long start = System.nanoTime();
    long idleSince = start;
    try {
      while (hitBytes < WARM_BYTES) {
        boolean behindAnother = reads.stream().anyMatch(other -> precedes(other.start(), read));
        long deadline = behindAnother ? start + LONGEST_WAIT.toNanos() : idleSince + gapWait(read);
        long rest = deadline - System.nanoTime();
        if (rest <= 0) {
          return;
        }
        TimeUnit.NANOSECONDS.timedWait(this, rest);
        idleSince = behindAnother ? System.nanoTime() : idleSince;
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  public synchronized void end(Extent read, boolean missed) {
    reads.remove(read);
    hitBytes = missed ? 0 : hitBytes + read.length();
    sequential = read.start() == lastEnd;
    lastEnd = read.end();
    notifyAll();
  }

  private long gapWait(Extent read) {
    return sequential && precedes(lastEnd, read) ? GAP_WAIT.toNanos() : 0;
  }

  private static boolean precedes(long offset, Extent read) {
    return offset < read.start() && read.start() - offset <= STREAM_BYTES;
  }
}
