package dev.memlend.client.internal.prefetch;

import dev.memlend.client.internal.PrefetchProgress;
import dev.memlend.client.internal.ScratchPool;
import dev.memlend.client.internal.VolumeRead;
import dev.memlend.client.internal.prefetch.PrefetchTarget.Outcome;
import dev.memlend.linux.Mapping;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads one volume's large files into the agents ahead of their readers, as each file's {@link
 * PrefetchPlan} and the volume's {@link FillWindow} allow. Clients that do so at once need no more
 * than the agents' fill leases to take different extents. Thread-safe.
 */
public final class FilePrefetcher {
  public static final int EXTENT_BYTES = PrefetchPlan.EXTENT_BYTES;

  private static final Logger LOG = LoggerFactory.getLogger(FilePrefetcher.class);

  /** With {@link #MAX_FILES}, this bounds the plans' bitmaps. */
  private static final long MAX_FILE_BYTES = 256L << 30;

  private static final int MAX_FILES = 32;
  private static final long ABANDONED_NANOS = Duration.ofSeconds(10).toNanos();

  /** The header may still be on its way to its agent. */
  private static final int MAX_PEEKS = 3;

  /** For all volumes together. It bounds the threads, and the memory at one extent for each. */
  private static final Semaphore SLOTS = new Semaphore(24);

  private static final Executor THREADS =
      new ThreadPoolExecutor(
          0,
          Integer.MAX_VALUE,
          2,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          work -> Thread.ofPlatform().name("memlend-prefetch").daemon().unstarted(work));

  private final LongSupplier claimBytes;
  private final FillWindow window = new FillWindow();

  /** The one that was read last is last. */
  private final LinkedHashMap<FileId, File> files = new LinkedHashMap<>();

  /** {@code claimBytes} is what the agents can hold, as far as that is known. */
  public FilePrefetcher(LongSupplier claimBytes) {
    this.claimBytes = claimBytes;
  }

  /** Reads of a database's pages are too small to say that a file is being read whole. */
  public static boolean tracks(long fileBytes, long readBytes, Eagerness eagerness) {
    return readBytes >= PageKey.PAGE_BYTES
        && fileBytes >= eagerness.minFileBytes
        && fileBytes <= MAX_FILE_BYTES;
  }

  public synchronized File fileOf(FileId id, long fileBytes, Eagerness eagerness) {
    var known = files.get(id);
    var file = known == null ? new File(id, fileBytes, eagerness) : known;
    files.putLast(id, file);
    if (files.size() > MAX_FILES) {
      files.pollFirstEntry();
    }
    return file;
  }

  private synchronized void startPrefetches() {
    long unreadBytes = 0;
    long now = System.nanoTime();
    for (var file : files.values()) {
      boolean loading = now - file.lastReadNanos < ABANDONED_NANOS && file.plan.wantsWholeFile();
      unreadBytes += loading ? file.plan.unreadBytes() : 0;
    }
    // Pages that do not fit would be evicted before they are read, and then be read again.
    long room = unreadBytes == 0 ? 0 : claimBytes.getAsLong();
    for (var file : files.sequencedValues().reversed()) {
      boolean fits = Math.max(file.bytes, unreadBytes) <= room;
      while (window.hasRoom(file.plan.eagerness) && file.tryStart(fits)) {
        window.acquire(EXTENT_BYTES);
      }
    }
  }

  /**
   * One version of one file. It outlasts a close, since some loaders open a file again and again.
   */
  public final class File implements PrefetchProgress {
    public final FileId id;
    private final long bytes;
    private final PrefetchPlan plan;
    private @Nullable PrefetchTarget target;
    private long lastReadNanos;
    private int peeksLeft = MAX_PEEKS;
    private int readAtLastPeek;

    /** Spares most hits the lock. */
    private volatile boolean hasUnread;

    private File(FileId id, long bytes, Eagerness eagerness) {
      this.id = id;
      this.bytes = bytes;
      plan = new PrefetchPlan(bytes, eagerness);
    }

    /** Call it as a read begins. */
    public void noteRead(long offset, int length, PrefetchTarget through) {
      boolean peeks;
      synchronized (FilePrefetcher.this) {
        target = through;
        lastReadNanos = System.nanoTime();
        plan.noteRead(offset, length);
        peeks = peeksLeft > 0 && plan.dependsOnFormat() && plan.readExtents() >= 2 * readAtLastPeek;
        if (peeks) {
          peeksLeft--;
          readAtLastPeek = plan.readExtents();
        }
      }
      if (peeks) {
        peekAtFormat(through);
      }
      startPrefetches();
    }

    /** Makes one read of the volume. A prefetch has had its part of the window from its start. */
    public int fill(long offset, int length, boolean byPrefetch, VolumeRead read)
        throws IOException {
      synchronized (FilePrefetcher.this) {
        plan.noteFill(offset, length, byPrefetch);
        hasUnread = plan.hasUnread();
        window.acquire(byPrefetch ? 0 : length);
      }
      long start = System.nanoTime();
      int count = 0;
      try {
        count = read.run();
        return count;
      } finally {
        long now = System.nanoTime();
        synchronized (FilePrefetcher.this) {
          window.noteRead(count, now - start, now);
          window.release(byPrefetch ? 0 : length);
          startPrefetches();
        }
      }
    }

    @Override
    public boolean isTracked() {
      return true;
    }

    @Override
    public boolean isPrefetching() {
      synchronized (FilePrefetcher.this) {
        return plan.isActive();
      }
    }

    @Override
    public boolean isUnread(long page) {
      if (!hasUnread) {
        return false;
      }
      synchronized (FilePrefetcher.this) {
        return plan.isUnread(page);
      }
    }

    @Override
    public void noteConsumed(long page) {
      synchronized (FilePrefetcher.this) {
        plan.noteConsumed(page);
        hasUnread = plan.hasUnread();
      }
    }

    @Override
    public void noteMiss() {
      synchronized (FilePrefetcher.this) {
        plan.noteMiss();
        startPrefetches();
      }
    }

    /** Nothing more is prefetched until a read misses. */
    public void pause() {
      synchronized (FilePrefetcher.this) {
        plan.pause();
      }
    }

    private void peekAtFormat(PrefetchTarget through) {
      var page = ScratchPool.PAGES.take();
      if (through.peekFirstPage(page)) {
        synchronized (FilePrefetcher.this) {
          peeksLeft = 0;
          if (WeightsFormat.matches(page.asByteBuffer(), bytes)) {
            plan.noteWeights();
          }
        }
      }
      ScratchPool.PAGES.giveBack(page);
    }

    private boolean tryStart(boolean roomForWholeFile) {
      int extent = plan.next(roomForWholeFile);
      if (extent == PrefetchPlan.NONE || target == null || !SLOTS.tryAcquire()) {
        return false;
      }
      var lease = target.tryLease();
      if (lease == null) {
        SLOTS.release();
        target = null;
        return false;
      }
      plan.take(extent);
      THREADS.execute(() -> prefetch(lease, (long) extent * EXTENT_BYTES));
      return true;
    }

    private void prefetch(PrefetchTarget.Lease lease, long offset) {
      try (lease) {
        var outcome = Outcome.REFUSED;
        // Not from an arena: malloc would keep each thread's buffer after it is freed.
        try (var buffer = Mapping.anonymous(EXTENT_BYTES)) {
          outcome = lease.fetch(offset, buffer.memory());
        } catch (IOException e) {
          // A reader that wants those bytes meets the error itself.
          LOG.debug("A prefetch failed", e);
        } finally {
          finish(outcome);
        }
      } finally {
        SLOTS.release();
      }
      startPrefetches();
    }

    private void finish(Outcome outcome) {
      synchronized (FilePrefetcher.this) {
        window.release(EXTENT_BYTES);
        if (outcome == Outcome.REFUSED) {
          plan.pause();
        } else {
          plan.noteChecked(outcome == Outcome.CACHED);
        }
        startPrefetches();
      }
    }
  }
}
