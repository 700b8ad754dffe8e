package dev.memlend.sidecar.backend.posix;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.MemoryCgroup;
import dev.memlend.protocol.FileSystemType;
import dev.memlend.sidecar.task.Scheduler;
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
   * A cgroup throttles writers on local disks itself. A FUSE volume must not be synced unasked: a
   * bucket mount then ends the upload.
   */
  private static final Set<FileSystemType> UNTHROTTLED =
      Set.of(
          FileSystemType.NFS,
          FileSystemType.CEPHFS,
          FileSystemType.CIFS,
          FileSystemType.SMB2,
          FileSystemType.V9FS,
          FileSystemType.LUSTRE);

  /** What the server may yet need for itself. */
  private static final long HEADROOM_BYTES = 48 << 20;

  private static final long MEASURE_EVERY_BYTES = 2 << 20;
  private static final int PAGE_BYTES = 4096;
  private static final int MAX_SYNCS = 64;

  private final Scheduler threads = new Scheduler("sync", MAX_SYNCS);
  private final DirtyPages<PosixOpenFile> dirty =
      new DirtyPages<>(PosixOpenFile::cleanPages, threads);
  private long tmpfsCreditBytes;
  private boolean warned;

  /** Call it before the file may grow by so much. */
  void reserve(FileSystemType type, long bytes) throws ErrnoException {
    if (type == FileSystemType.TMPFS) {
      reserveOnTmpfs(Math.max(bytes, PAGE_BYTES));
    }
  }

  void wrote(PosixOpenFile file, FileSystemType type, Extent extent) {
    if (UNTHROTTLED.contains(type)) {
      dirty.wrote(file, extent);
    }
  }

  /** Call it before the file is closed. */
  void released(PosixOpenFile file) {
    dirty.released(file);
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

  @Override
  public void close() {
    threads.close();
  }
}
