package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.MemoryCgroup;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.Set;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps writes from getting the server killed. The pages that they make on the volume count against
 * its memory limit, not the caller's. Thread-safe.
 */
final class PageCharges implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(PageCharges.class);

  /**
   * NFS, CephFS, SMB twice, 9p and Lustre. A cgroup throttles writers on local disks itself. A FUSE
   * volume must not be synced unasked: a bucket mount then ends the upload.
   */
  private static final Set<Integer> UNTHROTTLED =
      Set.of(0x6969, 0x00c36400, 0xff534d42, 0xfe534d42, 0x01021997, 0x0bd00bd0);

  private static final int TMPFS = 0x01021994;

  /** What the server may yet need for itself. */
  private static final long HEADROOM_BYTES = 48 << 20;

  private static final long MEASURE_EVERY_BYTES = 2 << 20;
  private static final int PAGE_BYTES = 4096;
  private static final int MAX_SYNCS = 64;

  private final NodeTable nodes;
  private final Scheduler threads = new Scheduler("sync", MAX_SYNCS);
  private final DirtyPages<Handle> dirty = new DirtyPages<>(this::sync, threads);
  private long tmpfsCreditBytes;
  private boolean warned;

  PageCharges(NodeTable nodes) {
    this.nodes = nodes;
  }

  /** Call it before the file may grow by so much. */
  void reserve(Handle handle, long bytes) throws ErrnoException {
    if (handle.file.magic() == TMPFS) {
      reserveOnTmpfs(Math.max(bytes, PAGE_BYTES));
    }
  }

  void wrote(Handle handle, Extent extent) {
    if (UNTHROTTLED.contains(handle.file.magic())) {
      dirty.wrote(handle, extent);
    }
  }

  /** Call it before the handle is closed. */
  void released(Handle handle) {
    if (handle.isWritable()) {
      dirty.released(handle);
    }
  }

  /** A tmpfs has nowhere to write its pages out to, so they stay charged until they are deleted. */
  private synchronized void reserveOnTmpfs(long bytes) throws ErrnoException {
    if (bytes > tmpfsCreditBytes) {
      long room = MemoryCgroup.roomBytes() - HEADROOM_BYTES;
      if (bytes > room) {
        if (!warned) {
          warned = true;
          LOG.warn(
              "Refusing writes: the volume is a tmpfs, whose files count against this process's"
                  + " memory limit. It is as fast as the cache, so use it directly");
        }
        throw new ErrnoException(Errno.ENOSPC);
      }
      tmpfsCreditBytes = Math.max(bytes, Math.min(room, MEASURE_EVERY_BYTES));
    }
    tmpfsCreditBytes -= bytes;
  }

  private void sync(Handle handle) {
    try {
      Io.syncData(handle.fd);
    } catch (ErrnoException e) {
      // The volume reports a failed write only once, and this call has taken that report.
      nodes.setWriteError(handle.node, e.errno());
    }
  }

  @Override
  public void close() {
    threads.close();
  }
}
