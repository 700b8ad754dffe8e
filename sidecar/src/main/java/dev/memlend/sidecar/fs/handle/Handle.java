package dev.memlend.sidecar.fs.handle;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.VersionSource;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** One open file or directory. The kernel sends nothing more for it after its RELEASE. */
public final class Handle {
  public static final int NO_EPOCH = -1;

  /** Marks the id of a handle that {@link #isDirect}, so that a successor knows it too. */
  public static final long DIRECT = 1L << 62;

  /**
   * Marks the id of a handle whose file was deferred. Beneath this bit are 24 of the digest of its
   * version, so that a successor can tell whether the file is still the same.
   */
  private static final long DEFERRED = 1L << 61;

  private static final long VERSION_BITS = DEFERRED - (1L << 37);

  public final long id;
  public final long node;

  public final int accessMode;

  /** On the volume. Work that outlasts a call must retain it. */
  public final OpenFile file;

  public final Stat statAtOpen;
  public final OpenNode open;
  public final CachedFile cached;

  /** Only where the volume needs it. */
  public final @Nullable ReadOrder readOrder;

  public final HandleLocks locks = new HandleLocks();

  /** That of the open, until a further call shows that the kernel has dropped older pages. */
  public volatile int unconfirmedEpoch = NO_EPOCH;

  private long writtenFrom = Long.MAX_VALUE;
  private long writtenTo;
  private long writtenBytes;
  private boolean released;

  /** It takes over the file. */
  Handle(long id, long node, OpenFile file, Stat statAtOpen, OpenNode open, CachedFile cached) {
    this.statAtOpen = statAtOpen;
    this.id = id;
    this.node = node;
    this.file = file;
    this.open = open;
    this.cached = cached;
    accessMode = file.flags() & OpenFlags.ACCESS_MODE;
    readOrder = cached.traits.needsOrderedReads() ? new ReadOrder() : null;
  }

  static long deferredId(long callId, Stat stat) {
    return DEFERRED | (stat.digest() & VERSION_BITS) | (callId & (DEFERRED - 1) & ~VERSION_BITS);
  }

  public static boolean wasDeferred(long id) {
    return (id & DEFERRED) != 0;
  }

  public static boolean fitsVersion(long deferredId, Stat stat) {
    return deferredId(deferredId, stat) == deferredId;
  }

  SavedFileId savedId() {
    return new SavedFileId(node, id, OptionalLong.empty());
  }

  public VersionSource<ErrnoException> versions() {
    return cached.versionsThrough(file);
  }

  /** Whether the volume let it be opened only for appending. */
  public boolean isAppendOnly() {
    return (file.flags() & OpenFlags.APPEND) != 0;
  }

  /** For work that no call on this handle is waiting for. False once it has been released. */
  public synchronized boolean tryRetainFile() {
    if (!released) {
      file.retain();
    }
    return !released;
  }

  void release() {
    synchronized (this) {
      released = true;
    }
    file.close();
  }

  synchronized void noteWritten(Extent extent) {
    writtenFrom = Math.min(writtenFrom, extent.start());
    writtenTo = Math.max(writtenTo, extent.end());
    writtenBytes += extent.length();
  }

  /** From the first written byte to the last, or nothing if the writes were few and far between. */
  public synchronized Extent denselyWritten() {
    return writtenBytes > 0 && 2 * writtenBytes >= writtenTo - writtenFrom
        ? new Extent(writtenFrom, writtenTo)
        : Extent.NONE;
  }

  /**
   * Whether its reads and writes bypass the kernel's page cache, which splits a write at a page.
   */
  public boolean isDirect() {
    return (id & DIRECT) != 0;
  }

  public boolean isWritable() {
    return accessMode != OpenFlags.READ_ONLY;
  }
}
