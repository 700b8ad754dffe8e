package dev.memlend.sidecar.version;

import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.state.NodeTable;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * What this mount knows of one file's content: a base version, whose pages all clients share, and
 * the pages that it has written since. A change by anyone else starts a new base, which is not
 * trusted until it has settled. Thread-safe.
 */
public final class FileVersion {
  private final Timestamps timestamps;
  private final Semaphore budget;
  private Stat base;
  private @Nullable WrittenPages written;
  private long stamp;
  private long size;
  private long trustedFromNanos;
  private int epoch;

  /**
   * By our own clock the base has settled, so its writer may have shared it, though we cannot be
   * sure of it yet.
   */
  private boolean maybeShared;

  private @Nullable String baseIdVolume;
  private FileId baseId = new FileId(0, 0);

  public FileVersion(Stat stat, Moment now, Timestamps timestamps, Semaphore budget) {
    this.timestamps = timestamps;
    this.budget = budget;
    this.base = stat;
    rebase(stat, now);
  }

  /** The id that every client derives from these attributes. */
  public static FileId sharedId(String volume, Stat stat) {
    return FileId.of(
        volume,
        stat.identity().inode(),
        stat.size(),
        stat.mtime().epochNanos(),
        stat.ctime().epochNanos());
  }

  /** Takes in attributes that were read after any that it has seen before. */
  public synchronized void observe(Stat stat, Moment now) {
    if (stat.stamp() != stamp) {
      rebase(stat, now);
    }
  }

  /**
   * Takes in this mount's own change to the bytes from {@code start} to {@code end}, to the size,
   * or to neither.
   */
  public synchronized void changed(long start, long end, Stat after, Moment now) {
    // Whole seconds mean a file system that keeps no more: our own time would hide others' writes
    // for too long.
    if (after.ctime().nanos() == 0) {
      rebase(after, now);
      return;
    }
    if (after.size() == 0) {
      startOwnPages(0);
      trustedFromNanos = now.monotonicNanos();
    } else {
      // Pages beyond the old end have no ids in use: a shrink gave them new ones.
      touch(start, Math.min(end, pages(size) * PageKey.PAGE_BYTES));
      if (after.size() != size) {
        touch(Math.min(size, after.size()), pages(size) * PageKey.PAGE_BYTES);
      }
    }
    stamp = after.stamp();
    size = after.size();
  }

  /** Gives up all that it knows. Nothing is cached until the next {@link #observe}. */
  public synchronized void distrust() {
    dropOwnPages();
    stamp = NodeTable.NO_STAMP;
    epoch++;
  }

  /** Goes over to the shared id of these attributes, if they are still the file's. */
  public synchronized void adoptShared(Stat stat) {
    if (stat.stamp() == stamp) {
      dropOwnPages();
      base = stat;
      baseIdVolume = null;
    }
  }

  /** Null while the file must be read from the volume. */
  public synchronized @Nullable PageIds idsOf(
      String volume, long offset, long length, long monotonicNanos) {
    boolean settled = isTrusted(monotonicNanos);
    if (!settled && !(maybeShared && stamp != NodeTable.NO_STAMP)) {
      return null;
    }
    if (!volume.equals(baseIdVolume)) {
      baseId = sharedId(volume, base);
      baseIdVolume = volume;
    }
    long firstPage = offset / PageKey.PAGE_BYTES;
    if (written == null) {
      return new PageIds(size, baseId, firstPage, List.of(), settled);
    }
    var ids = new ArrayList<FileId>();
    for (long page = firstPage;
        page <= (offset + Math.max(1, length) - 1) / PageKey.PAGE_BYTES;
        page++) {
      ids.add(Objects.requireNonNullElse(written.idOf(page), baseId));
    }
    return new PageIds(size, baseId, firstPage, ids, settled);
  }

  public synchronized boolean isTrusted(long monotonicNanos) {
    return stamp != NodeTable.NO_STAMP && monotonicNanos - trustedFromNanos >= 0;
  }

  /** Whether a new instance would know less. */
  public synchronized boolean isWorthKeeping(long monotonicNanos) {
    return written != null || !isTrusted(monotonicNanos) || !timestamps.isLocal();
  }

  public synchronized long stamp() {
    return stamp;
  }

  public synchronized long size() {
    return size;
  }

  /** Counts the changes that did not come through this mount. */
  public synchronized int epoch() {
    return epoch;
  }

  private void rebase(Stat stat, Moment now) {
    dropOwnPages();
    base = stat;
    baseIdVolume = null;
    stamp = stat.stamp();
    size = stat.size();
    maybeShared = now.epochNanos() - stat.ctime().epochNanos() > Timestamps.SETTLING.toNanos();
    trustedFromNanos =
        now.monotonicNanos()
            + timestamps.nanosUntilSettled(now.epochNanos() - stat.ctime().epochNanos());
    epoch++;
  }

  private void touch(long start, long end) {
    var pages = written != null ? written : startOwnPages(pages(size));
    if (start < end && !pages.touch(start / PageKey.PAGE_BYTES, pages(end))) {
      startOwnPages(0);
    }
  }

  private WrittenPages startOwnPages(long basePages) {
    dropOwnPages();
    written = new WrittenPages(basePages, budget);
    return written;
  }

  private void dropOwnPages() {
    if (written != null) {
      written.release();
      written = null;
    }
  }

  private static long pages(long bytes) {
    return Math.ceilDiv(bytes, PageKey.PAGE_BYTES);
  }
}
