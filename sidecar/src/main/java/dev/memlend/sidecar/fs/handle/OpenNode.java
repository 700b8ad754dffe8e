package dev.memlend.sidecar.fs.handle;

import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * What the handles of one node share. It lasts from the first open to the last release.
 * Thread-safe.
 */
public final class OpenNode {
  public final Set<Handle> handles = ConcurrentHashMap.newKeySet(1);

  public final KernelSize kernelSize;

  private final AtomicBoolean lastPageMayBeCached = new AtomicBoolean(true);
  private volatile boolean setId;

  OpenNode(long size) {
    kernelSize = new KernelSize(size);
  }

  /** Call it with all attributes that the kernel gets. */
  public void reported(Stat stat) {
    setId = stat.isSetId();
    kernelSize.reported(stat.size());
  }

  public boolean isSetId() {
    return setId;
  }

  /** Call it before the reply that makes the kernel take this size. */
  public void truncated(long size) {
    kernelSize.truncated(size);
    lastPageMayBeCached.set(true);
  }

  /** Call it before serving a request that may leave a page in the kernel's cache. */
  public void noteKernelMayCache() {
    if (!lastPageMayBeCached.get()) {
      lastPageMayBeCached.set(true);
    }
  }

  /** Whether a reader may find the file's old end in the kernel's cache. If so, drop it. */
  public boolean takeLastPage() {
    return lastPageMayBeCached.get() && hasReader() && lastPageMayBeCached.getAndSet(false);
  }

  public boolean hasReader() {
    return handles.stream().anyMatch(handle -> handle.accessMode != OpenFlags.WRITE_ONLY);
  }

  /** The kernel does not say when it maps a file, but a mapping keeps its handle open. */
  public boolean mayHaveDirtyPages() {
    return handles.stream().anyMatch(handle -> handle.accessMode == OpenFlags.READ_WRITE);
  }
}
