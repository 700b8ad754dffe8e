package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.FuseDevice;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.handoff.Custodian;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.state.NodeTable;

/**
 * Lets the kernel keep a file's pages and attributes for as long as they are the volume's, as of
 * each open and lock.
 */
final class KernelCache {
  private static final int FOPEN_KEEP_CACHE = 2;

  private final FuseDevice device;
  private final Custodian custodian;
  private final NodeTable nodes;
  private final Retries retries;

  KernelCache(FuseDevice device, Custodian custodian, NodeTable nodes, Retries retries) {
    this.device = device;
    this.custodian = custodian;
    this.nodes = nodes;
    this.retries = retries;
  }

  /** Returns the flags for the reply to an open. */
  int revalidateAtOpen(Request open, Handle handle) throws ErrnoException {
    var check = handle.file.revalidate(handle.fd);
    // Invalidating is not enough: mmap and sendfile go by the cached size without asking. A second
    // attempt asks.
    if (refreshAttributes(handle.node, check)
        && open.op() == Op.OPEN
        && !retries.isRetrying(open)) {
      throw new ErrnoException(Errno.ESTALE);
    }
    if (holdsCurrentPages(handle.node, check)) {
      return FOPEN_KEEP_CACHE;
    }
    nodes.setStamp(handle.node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
    handle.unconfirmedEpoch = check.trusted() ? check.epoch() : Handle.NO_EPOCH;
    return 0;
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
  void revalidateAtLock(Handle handle) throws ErrnoException {
    confirmOpen(handle);
    var check = handle.file.revalidate(handle.fd);
    refreshAttributes(handle.node, check);
    if (!holdsCurrentPages(handle.node, check)) {
      nodes.setStamp(handle.node, NodeTable.Cached.PAGES, NodeTable.NO_STAMP);
      custodian.invalidatePages(handle.node, 0);
      if (check.trusted()) {
        handle.file.kernelIsCurrent(handle.node, check.epoch());
      }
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
