package dev.memlend.sidecar.fs.kernel;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.handle.CachedFile;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.node.ReportedAttributes;
import dev.memlend.sidecar.fs.node.StaleRetryTracker;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * Lets the kernel keep a file's pages and attributes for as long as they are the volume's, as of
 * each open and lock.
 */
public final class KernelCache {

  private final Notifications kernel;
  private final NodeTable nodes;
  private final StaleRetryTracker retries;
  private final SizeRefresher sizes;

  /** A refresh waits for another worker. */
  private final Semaphore workersRefreshing = new Semaphore(64);

  public KernelCache(Notifications kernel, NodeTable nodes, StaleRetryTracker retries) {
    this.kernel = kernel;
    this.nodes = nodes;
    this.retries = retries;
    sizes = new SizeRefresher(kernel, nodes);
  }

  /** Returns whether the kernel may keep its pages. The open may have been checked already. */
  public boolean revalidateAtOpen(Call open, Handle handle, CachedFile.@Nullable Check early)
      throws ErrnoException {
    var check = early != null ? early : handle.cached.revalidate(handle.file);
    dropNodePagesUnlessCached(handle, check);
    boolean outdated = refreshAttributes(handle.node, check);
    if (open.operation() instanceof Open it && (it.flags() & OpenFlags.TRUNCATE) != 0) {
      // The kernel sets the size to 0 itself.
      nodes.setDigest(handle.node, NodeTable.Cached.ATTRIBUTES, NodeTable.NO_DIGEST);
    } else if (open.operation() instanceof Open) {
      ensureCurrentSize(open, handle, outdated);
    } else if (outdated) {
      handle.open.kernelSize.unknown();
    }
    if (handle.accessMode == OpenFlags.READ_WRITE && ReportedAttributes.looksEmpty(check.stat())) {
      kernel.invalidateAttributes(handle.node);
    }

    if (holdsCurrentPages(handle.node, check)) {
      return true;
    }
    distrustPages(handle.node);
    handle.unconfirmedEpoch = check.trusted() ? check.epoch() : Handle.NO_EPOCH;
    return false;
  }

  /**
   * The kernel drops old pages some time after the reply to an open. Only a further request on the
   * handle shows that it has, and until then no other open may be told to keep them.
   */
  public void confirmOpen(Handle handle) {
    int epoch = handle.unconfirmedEpoch;
    if (epoch != Handle.NO_EPOCH) {
      handle.unconfirmedEpoch = Handle.NO_EPOCH;
      handle.cached.kernelIsCurrent(handle.node, epoch);
    }
  }

  /** May wait for other requests to be served. */
  public void revalidateAtLock(Handle handle, Caller caller) throws ErrnoException {
    confirmOpen(handle);
    long mostBefore = handle.open.kernelSize.bounds().most();
    var check = handle.cached.revalidate(handle.file);
    dropNodePagesUnlessCached(handle, check);
    long size = check.stat().size();
    refreshAttributes(handle.node, check);
    // Dirty pages are written out up to the kernel's size, so that is the smaller one meanwhile.
    if (size < mostBefore) {
      sizes.refresh(handle, caller);
    }
    if (!holdsCurrentPages(handle.node, check)) {
      distrustPages(handle.node);
      kernel.invalidatePages(handle.node, 0);
      if (check.trusted()) {
        handle.cached.kernelIsCurrent(handle.node, check.epoch());
      }
    }
    sizes.grow(handle, size, caller);
  }

  /** Keeps the next open from using the pages that the kernel has now. */
  public void distrustPages(long node) {
    nodes.setDigest(node, NodeTable.Cached.PAGES, NodeTable.NO_DIGEST);
  }

  public void invalidateAttributes(long node) throws ErrnoException {
    kernel.invalidateAttributes(node);
  }

  /** On ESTALE the kernel looks the path up again, which brings it the attributes. */
  private void ensureCurrentSize(Call open, Handle handle, boolean outdated) throws ErrnoException {
    if (outdated && !retries.isRetrying(open)) {
      throw new ErrnoException(Errno.ESTALE);
    }
    // A path through /proc/self/fd has no name to look up.
    boolean unasked = retries.isReopening(open) && !retries.hasPinned(open);
    if (outdated || unasked) {
      handle.open.kernelSize.unknown();
    }
    if (unasked && workersRefreshing.tryAcquire()) {
      try {
        sizes.refresh(handle, open);
      } finally {
        workersRefreshing.release();
      }
    }
  }

  /** Uncached reads go through the node's page cache. */
  private static void dropNodePagesUnlessCached(Handle handle, CachedFile.Check check) {
    if (handle.isWritable() || !check.trusted()) {
      handle.file.dropCachedPages();
    }
  }

  private boolean holdsCurrentPages(long node, CachedFile.Check check) {
    return check.trusted() && nodes.digest(node, NodeTable.Cached.PAGES) == check.pagesDigest();
  }

  /** Returns whether the kernel's were out of date. */
  private boolean refreshAttributes(long node, CachedFile.Check check) throws ErrnoException {
    if (nodes.digest(node, NodeTable.Cached.ATTRIBUTES) == check.stat().digest()) {
      return false;
    }
    kernel.invalidateAttributes(node);
    nodes.setDigest(node, NodeTable.Cached.ATTRIBUTES, check.stat().digest());
    return true;
  }
}
