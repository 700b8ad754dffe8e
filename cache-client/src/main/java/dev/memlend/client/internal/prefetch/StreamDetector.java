package dev.memlend.client.internal.prefetch;

import dev.memlend.client.PageSource;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Detects reads that go on where another ended, and says how far to read ahead of them. It keeps a
 * fixed number of such ends, so a stream may be forgotten and start again. Thread-safe.
 */
public final class StreamDetector {
  private static final int MAX_WINDOW_BYTES = 4 << 20;

  /** Shorter runs are common among random reads, and reading ahead of them is mostly waste. */
  private static final int MIN_AGENT_RUN_BYTES = 256 << 10;

  /** Far longer, since what is wasted there is the volume's time. */
  private static final int MIN_VOLUME_RUN_BYTES = 4 << 20;

  private static final long LEAD_NANOS = Duration.ofMillis(100).toNanos();
  private static final int SLOTS = 1024;

  /** A run of two reads or more. */
  public static final class Stream {
    private final long startNanos;
    private long bytes;
    private long coldBytes;
    private long announcedTo;

    Stream(long startNanos, long bytes) {
      this.startNanos = startNanos;
      this.bytes = bytes;
    }

    /** A local hit may be the rest of a page that has just missed, so it leaves a stream cold. */
    public synchronized void hit(int length, boolean remotely) {
      bytes += length;
      coldBytes = remotely || coldBytes == 0 ? 0 : coldBytes + length;
    }

    /** Whether it has read too much to be random reads that happen to be adjacent. */
    public synchronized boolean isLong() {
      return bytes >= MIN_AGENT_RUN_BYTES;
    }

    /**
     * How much to have on its way from the agents: as much as it has read, so the window doubles,
     * but no more than a slow reader takes in a moment. Nothing while the agents lack its pages.
     */
    synchronized long agentWindow(long nowNanos) {
      if (coldBytes > 0 || !isLong()) {
        return 0;
      }
      double atItsPace = (double) bytes * LEAD_NANOS / Math.max(LEAD_NANOS, nowNanos - startNanos);
      return Math.min(MAX_WINDOW_BYTES, (long) atItsPace);
    }

    /** Has the volume read ahead of a long run of misses, by an eighth of its length. */
    public void missed(PageSource file, long readEnd, int length) {
      long from;
      long to;
      synchronized (this) {
        bytes += length;
        coldBytes += length;
        long window = Math.min(MAX_WINDOW_BYTES, coldBytes / 8);
        from = Math.max(readEnd, announcedTo);
        to = Math.min(file.size(), readEnd + window);
        if (coldBytes < MIN_VOLUME_RUN_BYTES || to - from < window / 4) {
          return;
        }
        announcedTo = to;
      }
      file.willNeed(from, to - from);
    }
  }

  private final long[] ends = new long[SLOTS];
  private final int[] firstLengths = new int[SLOTS];
  private final @Nullable Stream[] streams = new Stream[SLOTS];

  /** A place in a file, by the id of the page that it lies in. */
  private static long placeOf(FileId page, long offset) {
    return PageKey.mix(page.high() ^ PageKey.mix(page.low() + offset));
  }

  /** The stream that ended at this place, if any. */
  synchronized @Nullable Stream resume(FileId page, long offset, long nowNanos) {
    long place = placeOf(page, offset);
    int slot = slotOf(place);
    if (ends[slot] != place) {
      return null;
    }
    ends[slot] = 0;
    var stream = streams[slot];
    return stream != null ? stream : new Stream(nowNanos, firstLengths[slot]);
  }

  /** Call it as a read starts: the kernel sends the next before this one has been answered. */
  synchronized void expect(FileId page, long offset, int length, @Nullable Stream stream) {
    long place = placeOf(page, offset);
    int slot = slotOf(place);
    ends[slot] = place;
    firstLengths[slot] = length;
    streams[slot] = stream;
  }

  private static int slotOf(long place) {
    return (int) place & (SLOTS - 1);
  }
}
