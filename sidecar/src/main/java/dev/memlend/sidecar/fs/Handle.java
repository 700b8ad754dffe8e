package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.OpenFlags;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/** One open file or directory. The kernel sends nothing more for it after its RELEASE. */
final class Handle {
  static final int NO_EPOCH = -1;

  final long id;
  final long node;
  final int fd;
  final int accessMode;
  final CachedFile file;
  final VolumeReader reader;

  /** Only on a bucket mount. */
  final @Nullable ReadOrder readOrder;

  /** The owners whose range locks were first taken through this handle. */
  final Set<Long> lockOwners = ConcurrentHashMap.newKeySet(0);

  /** See {@link KernelCache#confirmOpen}. */
  volatile int unconfirmedEpoch = NO_EPOCH;

  private final AtomicInteger references = new AtomicInteger(1);
  private long writtenFrom = Long.MAX_VALUE;
  private long writtenTo;
  private long writtenBytes;

  Handle(long id, long node, int fd, int accessMode, CachedFile file) {
    this.id = id;
    this.node = node;
    this.fd = fd;
    this.accessMode = accessMode;
    this.file = file;
    reader = new VolumeReader(fd, file.kind(), isWritable());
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

  boolean isWritable() {
    return accessMode != OpenFlags.READ_ONLY;
  }
}
