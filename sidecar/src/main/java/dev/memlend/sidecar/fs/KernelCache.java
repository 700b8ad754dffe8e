package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.MountHelper;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * Lets the kernel keep a file's pages and attributes for as long as they are the volume's, as of
 * each open and lock.
 */
final class KernelCache {
  private static final int FOPEN_DIRECT_IO = 1;
  private static final int FOPEN_KEEP_CACHE = 2;

  private final FuseDevice device;
  private final MountHelper helper;
  private final NodeTable nodes;
  private final StaleRetryTracker retries;
  private final SizeRefresher sizes;

  /** A refresh waits for another worker. */
  private final Semaphore workersRefreshing = new Semaphore(64);

  KernelCache(FuseDevice device, MountHelper helper, NodeTable nodes, StaleRetryTracker retries) {
    this.device = device;
    this.helper = helper;
    this.nodes = nodes;
    this.retries = retries;
    sizes = new SizeRefresher(device, helper, nodes);
  }

  /** Returns the flags for the reply to an open, which may have been checked already. */
  int revalidateAtOpen(Request open, Handle handle, CachedFile.@Nullable Check early)
      throws ErrnoException {
    var check = early != null ? early : handle.file.revalidate(handle.fd);
    dropNodePagesUnlessCached(handle, check);
    boolean outdated = refreshAttributes(handle.node, check);
    if (open.op() == Op.OPEN && (open.u32(0) & OpenFlags.TRUNCATE) != 0) {
      // The kernel sets the size to 0 itself.
      nodes.setStamp(handle.node, NodeTable.Cached.ATTRIBUTES, NodeTable.NO_STAMP);
    } else if (open.op() == Op.OPEN) {
      ensureCurrentSize(open, handle, outdated);
    } else if (outdated) {
      handle.open.kernelSize.unknown();
    }
    if (handle.accessMode == OpenFlags.READ_WRITE && ReportedAttributes.looksEmpty(check.stat())) {
      device.invalidateAttributes(handle.node);
    }
    int flags = handle.isDirect() ? FOPEN_DIRECT_IO : 0;
    if (holdsCurrentPages(handle.node, check)) {
      return flags | FOPEN_KEEP_CACHE;
    }
    nodes.setStamp(handle.node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
    handle.unconfirmedEpoch = check.trusted() ? check.epoch() : Handle.NO_EPOCH;
    return flags;
  }

  /**
   * The kernel drops old pages some time after the reply to an open. Only a further request on the
   * handle shows that it has, and until then no other open may be told to keep them.
   */
  void confirmOpen(Handle handle) {
    int epoch = handle.unconfirmedEpoch;
    if (epoch != Handle.NO_EPOCH) {
      handle.unconfirmedEpoch = Handle.NO_EPOCH;
      handle.file.kernelIsCurrent(handle.node, epoch);
    }
  }

  /** May wait for other requests to be served. */
  void revalidateAtLock(Handle handle, int uid, int gid) throws ErrnoException {
    confirmOpen(handle);
    long mostBefore = handle.open.kernelSize.bounds().most();
    var check = handle.file.revalidate(handle.fd);
    dropNodePagesUnlessCached(handle, check);
    long size = check.stat().size();
    refreshAttributes(handle.node, check);
    // Dirty pages are written out up to the kernel's size, so that is the smaller one meanwhile.
    if (size < mostBefore) {
      sizes.refresh(handle, uid, gid);
    }
    if (!holdsCurrentPages(handle.node, check)) {
      nodes.setStamp(handle.node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
      helper.invalidatePages(handle.node, 0);
      if (check.trusted()) {
        handle.file.kernelIsCurrent(handle.node, check.epoch());
      }
    }
    sizes.grow(handle, size, uid, gid);
  }

  /** Keeps the next open from using the pages that the kernel has now. */
  void distrustPages(long node) {
    nodes.setStamp(node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
  }

  void invalidateAttributes(long node) throws ErrnoException {
    device.invalidateAttributes(node);
  }

  /** On ESTALE the kernel looks the path up again, which brings it the attributes. */
  private void ensureCurrentSize(Request open, Handle handle, boolean outdated)
      throws ErrnoException {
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
        sizes.refresh(handle, open.uid(), open.gid());
      } finally {
        workersRefreshing.release();
      }
    }
  }

  /**
   * Uncached reads go through the node's page cache. An NFS client takes the attributes after its
   * own write for its own doing, and so keeps pages that another machine changed at the same
   * moment.
   */
  private static void dropNodePagesUnlessCached(Handle handle, CachedFile.Check check) {
    var kind = handle.file.kind();
    if (!kind.isLocal() && !kind.isBucket() && (handle.isWritable() || !check.trusted())) {
      Io.dropFromPageCache(handle.fd, 0, 0);
    }
  }

  private boolean holdsCurrentPages(long node, CachedFile.Check check) {
    return check.trusted() && nodes.stamp(node, NodeTable.Cached.PAGES) == check.pagesStamp();
  }

  /** Returns whether the kernel's were out of date. */
  private boolean refreshAttributes(long node, CachedFile.Check check) throws ErrnoException {
    if (nodes.stamp(node, NodeTable.Cached.ATTRIBUTES) == check.stat().stamp()) {
      return false;
    }
    device.invalidateAttributes(node);
    nodes.setStamp(node, NodeTable.Cached.ATTRIBUTES, check.stat().stamp());
    return true;
  }
}
