package dev.memlend.sidecar.fs;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;
import static java.util.Objects.requireNonNull;

import dev.memlend.client.PageCache;
import dev.memlend.protocol.PageKey;
import dev.memlend.sidecar.linux.Directories;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.Name;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.version.FileVersion;
import dev.memlend.sidecar.version.Moment;
import dev.memlend.sidecar.version.Timestamps;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Offers what was written here to other mounts. They know a file only by its attributes, so once it
 * has been closed and those have settled, the written pages are copied from this mount's own keys
 * to the shared ones.
 */
final class Republisher implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Republisher.class);
  private static final Duration DELAY = Timestamps.SETTLING.plusMillis(100);
  private static final Duration LAST_CHANCE = Duration.ofSeconds(10);
  private static final Duration LONGEST_WAIT_FOR_AGENTS = Duration.ofSeconds(1);
  private static final int MAX_FILES = 16_384;
  private static final int MAX_POSTPONEMENTS = 3;

  /**
   * Past this, the file is evidently too large for the cache, and reading it back would only load
   * the volume.
   */
  private static final long MAX_LOST_BYTES = 256 << 20;

  private final Tree tree;
  private final Volume volume;
  private final PageCache cache;
  private final Chores chores = new Chores("republisher");
  private final Map<Long, Job> jobs = new ConcurrentHashMap<>();

  private record Job(
      long node, long stamp, CachedFile.Extent extent, long dueNanos, int postponements) {}

  Republisher(Tree tree, Volume volume, PageCache cache) {
    this.tree = tree;
    this.volume = volume;
    this.cache = cache;
  }

  /** Call it when a handle is released, before it is closed. */
  void released(Handle handle) throws ErrnoException {
    var extent = handle.denselyWritten();
    if (extent.length() == 0 || !cache.isSharing() || jobs.size() >= MAX_FILES) {
      return;
    }
    long stamp = Stat.of(handle.fd).stamp();
    synchronized (jobs) {
      var earlier = jobs.get(handle.node);
      jobs.put(
          handle.node,
          new Job(
              handle.node,
              stamp,
              earlier == null ? extent : extent.joinedWith(earlier.extent),
              System.nanoTime() + DELAY.toNanos(),
              0));
      if (earlier == null) {
        chores.after(DELAY, () -> run(handle.node));
      }
    }
  }

  private void run(long node) {
    var job = requireNonNull(jobs.get(node));
    var next = job.dueNanos - System.nanoTime() > 0 ? job : attempt(job);
    synchronized (jobs) {
      // A close in the meantime has put a newer job in this one's place.
      var left = jobs.compute(node, (key, current) -> job.equals(current) ? next : current);
      if (left != null) {
        chores.after(Duration.ofNanos(left.dueNanos - System.nanoTime()), () -> run(node));
      }
    }
  }

  /** Returns the job to try later, if the file has changed meanwhile, as a rename changes it. */
  private @Nullable Job attempt(Job job) {
    try (var located = tree.origin().locate(job.node);
        var reader = Directories.open(Name.ofDescriptor(located.fd()), OpenFlags.READ_ONLY)) {
      var file = tree.files().acquire(job.node, reader.fd(), located.stat());
      try {
        var stat = file.revalidate(reader.fd()).stat();
        if (stat.stamp() == job.stamp) {
          copy(file, reader.fd(), stat, job.extent);
          return null;
        }
        long wait =
            file.timestamps.nanosUntilSettled(
                Moment.now().epochNanos() - stat.ctime().epochNanos());
        return job.postponements == MAX_POSTPONEMENTS
            ? null
            : new Job(
                job.node,
                stat.stamp(),
                job.extent,
                System.nanoTime() + wait,
                job.postponements + 1);
      } finally {
        tree.files().release(file);
      }
    } catch (ErrnoException e) {
      LOG.debug("Not sharing a written file: {}", e.getMessage());
      return null;
    }
  }

  private void copy(CachedFile file, int fd, Stat stat, CachedFile.Extent extent)
      throws ErrnoException {
    var sharedId = FileVersion.sharedId(file.scopeIn(volume), stat);
    long end = Math.min(extent.end(), stat.size());
    long lostBytes = 0;
    try (var arena = Arena.ofConfined()) {
      var buffer = arena.allocate(PAGE_BYTES);
      for (long offset = extent.start() / PAGE_BYTES * PAGE_BYTES;
          offset < end;
          offset += PAGE_BYTES) {
        var page = buffer.asSlice(0, Math.min(PAGE_BYTES, stat.size() - offset));
        if (!readOwn(file, offset, page)) {
          lostBytes += file.timestamps.isLocal() ? page.byteSize() : 0;
          if (Io.readAt(fd, offset, page) < page.byteSize()) {
            return;
          }
        }
        if (lostBytes > MAX_LOST_BYTES
            || file.revalidate(fd).stat().stamp() != stat.stamp()
            || !cache.awaitRoomToShare(LONGEST_WAIT_FOR_AGENTS)) {
          return;
        }
        cache.keep(new PageKey(sharedId, offset / PAGE_BYTES), page);
      }
    }
    if (extent.start() < PAGE_BYTES && end == stat.size()) {
      file.version.adoptShared(stat);
    }
  }

  private boolean readOwn(CachedFile file, long offset, MemorySegment page) {
    var ids = file.idsOf(volume, offset, page.byteSize());
    if (ids == null || ids.written().isEmpty()) {
      return false;
    }
    file.freshPages.prepare(ids, offset, page.byteSize());
    return cache.peek(ids.keyOf(offset / PAGE_BYTES), page);
  }

  /** A Job's pod ends right after its last close, and the next stage is waiting for those pages. */
  @Override
  public void close() {
    long deadline = System.nanoTime() + LAST_CHANCE.toNanos();
    while (!jobs.isEmpty() && !chores.isClosed() && deadline - System.nanoTime() > 0) {
      LockSupport.parkNanos(Duration.ofMillis(20).toNanos());
    }
    chores.close();
  }
}
