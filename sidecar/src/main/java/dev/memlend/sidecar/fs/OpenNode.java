package dev.memlend.sidecar.fs;

import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * What the handles of one node share. It lasts from the first open to the last release.
 * Thread-safe.
 */
final class OpenNode {
  final Set<Handle> handles = ConcurrentHashMap.newKeySet(1);

  /** By the kernel's name for the owner. */
  final Map<Long, LockHolder> lockHolders = new ConcurrentHashMap<>(0);

  final KernelSize kernelSize;

  private final AtomicBoolean lastPageMayBeCached = new AtomicBoolean(true);
  private volatile boolean setId;

  OpenNode(long size) {
    kernelSize = new KernelSize(size);
  }

  /** Call it with all attributes that the kernel gets. */
  void shown(Stat stat) {
    setId = stat.isSetId();
    kernelSize.shown(stat.size());
  }

  boolean isSetId() {
    return setId;
  }

  /** Call it before the reply that makes the kernel take this size. */
  void truncated(long size) {
    kernelSize.truncated(size);
    lastPageMayBeCached.set(true);
  }

  /** Call it before serving a request that may leave a page in the kernel's cache. */
  void cachesPages() {
    if (!lastPageMayBeCached.get()) {
      lastPageMayBeCached.set(true);
    }
  }

  /** Whether a reader may find the file's old end in the kernel's cache. If so, drop it. */
  boolean takeLastPage() {
    return lastPageMayBeCached.get() && hasReader() && lastPageMayBeCached.getAndSet(false);
  }

  boolean hasLockerBesides(Handle asking) {
    return lockHolders.size() > 1
        || handles.stream().anyMatch(handle -> handle != asking && handle.locks.isUsed());
  }

  boolean hasReader() {
    return handles.stream().anyMatch(handle -> handle.accessMode != OpenFlags.WRITE_ONLY);
  }

  /** The kernel does not say when it maps a file, but a mapping keeps its handle open. */
  boolean mayHaveDirtyPages() {
    return handles.stream().anyMatch(handle -> handle.accessMode == OpenFlags.READ_WRITE);
  }
}
