package dev.memlend.sidecar.fs.write;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.ErrnoException;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.fs.handle.CachedFile;
import dev.memlend.sidecar.fs.handle.CachedFiles;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.node.NodeResolver;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.task.Scheduler;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Has what was written on a single-writer volume offered to other mounts. They know a file only by
 * its attributes, so it waits until those have been left alone for a while.
 */
public final class Republisher implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Republisher.class);

  /** Nobody looks for the pages any sooner. */
  private static final Duration DELAY = VolumeKind.SETTLING.minusMillis(100);

  private static final Duration LAST_CHANCE = Duration.ofSeconds(10);

  /** Each takes about 1 KiB of heap while it waits. */
  private static final int MAX_FILES = 8192;

  private static final int MAX_THREADS = 64;

  private final NodeTable nodes;
  private final NodeResolver resolver;
  private final CachedFiles files;
  private final Object copying = new Object();
  private final Scheduler scheduler = new Scheduler("republisher", MAX_THREADS);

  /** Each of these files is retained. */
  private final Map<CachedFile, Job> jobs = new ConcurrentHashMap<>();

  private record Job(Extent extent, long dueNanos) {}

  public Republisher(NodeTable nodes, NodeResolver resolver, CachedFiles files) {
    this.nodes = nodes;
    this.resolver = resolver;
    this.files = files;
  }

  /** Call it when a handle is released, before it is closed. */
  public void released(Handle handle) {
    // A mapping is written out after the close.
    handle.cached.beforeOtherWriters(handle);
    schedule(handle.cached, handle.denselyWritten());
  }

  /** Call it after a rename, or another change that gives the same bytes new attributes. */
  public void changed(CachedFile file) {
    schedule(file, file.offered);
  }

  private void schedule(CachedFile file, Extent extent) {
    if (extent.length() == 0 || !file.content.hasPagesToOffer()) {
      return;
    }
    file.content.keepEndsOf(extent);
    synchronized (jobs) {
      var earlier = jobs.get(file);
      if (earlier == null && jobs.size() >= MAX_FILES) {
        return;
      }
      file.offered = earlier == null ? extent : extent.joinedWith(earlier.extent);
      jobs.put(file, new Job(file.offered, System.nanoTime() + DELAY.toNanos()));
      if (earlier == null) {
        files.retain(file);
        scheduler.after(DELAY, () -> run(file));
      }
    }
  }

  private void run(CachedFile file) {
    var job = requireNonNull(jobs.get(file));
    boolean due = System.nanoTime() - job.dueNanos >= 0;
    if (due) {
      offer(file, job.extent);
    }
    synchronized (jobs) {
      // A close in the meantime has put a newer job in this one's place.
      if (due && jobs.remove(file, job)) {
        files.release(file);
      } else {
        long dueNanos = requireNonNull(jobs.get(file)).dueNanos;
        scheduler.after(Duration.ofNanos(dueNanos - System.nanoTime()), () -> run(file));
      }
    }
  }

  /** A file that has since been removed or overwritten would only waste the agents' memory. */
  private void offer(CachedFile file, Extent extent) {
    try (var located = resolver.locate(Caller.SERVER, nodes.find(file.identity))) {
      if (file.revalidate(located.file()).stat().links() == 0) {
        return;
      }
    } catch (ErrnoException e) {
      LOG.debug("Not sharing a written file: {}", e.getMessage());
      return;
    }
    // The stats overlap, but the copying shares one queue to the agents, and takes a buffer.
    synchronized (copying) {
      file.content.offer(extent);
    }
  }

  /** A Job's pod ends right after its last close, and the next stage is waiting for those pages. */
  @Override
  public void close() {
    long deadline = System.nanoTime() + LAST_CHANCE.toNanos();
    while (!jobs.isEmpty() && !scheduler.isClosed() && deadline - System.nanoTime() > 0) {
      LockSupport.parkNanos(Duration.ofMillis(20).toNanos());
    }
    scheduler.close();
  }
}
