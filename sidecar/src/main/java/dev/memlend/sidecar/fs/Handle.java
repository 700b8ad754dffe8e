package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** One open file or directory. The kernel sends nothing more for it after its RELEASE. */
final class Handle {
  static final int NO_EPOCH = -1;

  /** Marks the id of a handle that {@link #isDirect}, so that a successor knows it too. */
  static final long DIRECT = 1L << 62;

  final long id;
  final long node;
  final int fd;
  final int accessMode;

  /** Whether the volume let it be opened only for appending. */
  final boolean appendOnly;

  final OpenNode open;
  final CachedFile file;
  final VolumeReader reader;

  /** Only on a bucket mount. */
  final @Nullable ReadOrder readOrder;

  final HandleLocks locks = new HandleLocks();

  /** See {@link KernelCache#confirmOpen}. */
  volatile int unconfirmedEpoch = NO_EPOCH;

  private final AtomicInteger references = new AtomicInteger(1);
  private long writtenFrom = Long.MAX_VALUE;
  private long writtenTo;
  private long writtenBytes;

  Handle(long id, long node, int fd, int flags, OpenNode open, CachedFile file) {
    this.id = id;
    this.node = node;
    this.fd = fd;
    this.accessMode = flags & OpenFlags.ACCESS_MODE;
    this.appendOnly = (flags & OpenFlags.APPEND) != 0;
    this.open = open;
    this.file = file;
    reader = new VolumeReader(fd, file.kind(), file.magic(), isWritable());
    readOrder = file.kind().isBucket() ? new ReadOrder() : null;
  }

  /** Keeps the descriptor open until a further {@link #release}, for work after a reply. */
  void retain() {
    references.incrementAndGet();
  }

  void release() {
    if (references.decrementAndGet() == 0) {
      reader.close();
      Io.close(fd);
    }
  }

  synchronized void noteWritten(Extent extent) {
    writtenFrom = Math.min(writtenFrom, extent.start());
    writtenTo = Math.max(writtenTo, extent.end());
    writtenBytes += extent.length();
  }

  /** From the first written byte to the last, or nothing if the writes were few and far between. */
  synchronized Extent denselyWritten() {
    return writtenBytes > 0 && 2 * writtenBytes >= writtenTo - writtenFrom
        ? new Extent(writtenFrom, writtenTo)
        : Extent.NONE;
  }

  /**
   * Whether its reads and writes bypass the kernel's page cache, which splits a write at a page.
   */
  boolean isDirect() {
    return (id & DIRECT) != 0;
  }

  boolean isWritable() {
    return accessMode != OpenFlags.READ_ONLY;
  }
}
