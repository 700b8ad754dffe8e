package dev.memlend.sidecar.fs;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.RangeLock;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.FdStore;
import java.util.Comparator;
import java.util.Map;

/**
 * Takes the callers' locks on the volume, so that they bind other pods too. A {@code flock} goes on
 * the handle's own descriptor, and range locks on one for each owner.
 */
final class Locks implements AutoCloseable {
  private static final int RELEASE_HAS_FLOCK = 2;

  private final FdStore fdStore;
  private final Handles handles;
  private final Impersonation impersonation;

  /** A lock to take, change or release. */
  record LockRequest(Handle handle, long owner, RangeLock lock, boolean wholeFile) {}

  Locks(FdStore fdStore, Handles handles, Impersonation impersonation) {
    this.fdStore = fdStore;
    this.handles = handles;
    this.impersonation = impersonation;
  }

  /** Call it once the handles have been inherited. */
  void inherit(Map<StoredFd, Integer> descriptors) throws ErrnoException {
    var oldestFirst =
        descriptors.entrySet().stream()
            .filter(entry -> entry.getKey().lockOwner().isPresent())
            .sorted(Comparator.comparingLong(entry -> entry.getKey().handle() & ~Handle.DIRECT))
            .toList();
    for (var entry : oldestFirst) {
      var handle = handles.find(entry.getKey().handle());
      if (handle == null) {
        fdStore.drop(entry.getKey());
        Io.close(entry.getValue());
      } else {
        holderOf(handle, entry.getKey().lockOwner().orElseThrow())
            .inherit(handle, entry.getValue());
        // It may be any of these handles' own open file.
        handle.open.handles.forEach(sibling -> sibling.locks.tryTakeDescriptor());
      }
    }
  }

  /** Fails with EAGAIN while another holds it. Returns how to go back to what was held before. */
  Action.Step apply(LockRequest wanted) throws ErrnoException {
    var handle = wanted.handle;
    handle.locks.used();
    if (wanted.wholeFile) {
      int known = handle.locks.wholeFile;
      int before = known == HandleLocks.UNKNOWN ? RangeLock.wholeFileTypeOf(handle.fd) : known;
      lockWholeFile(handle, wanted.lock);
      return () -> lockWholeFile(handle, wanted.lock.withType(before));
    }
    while (true) {
      var holder = holderOf(handle, wanted.owner);
      var before = holder.apply(handle, wanted.lock);
      if (before != null) {
        return () -> holder.undo(wanted.lock, before);
      }
    }
  }

  /**
   * Whether the owner has locks through another handle, which may be an earlier file at its
   * address.
   */
  boolean ownerHasAnotherHandle(LockRequest wanted) {
    var holder = wanted.wholeFile ? null : wanted.handle.open.lockHolders.get(wanted.owner);
    return holder != null && holder.cameThroughAnother(wanted.handle);
  }

  RangeLock findConflict(LockRequest wanted) throws ErrnoException {
    var holders = wanted.handle.open.lockHolders;
    // The volume would not report those that are on the very descriptor that asks.
    for (var other : holders.entrySet()) {
      var conflict = other.getValue().held().conflictWith(wanted.lock);
      if (other.getKey() != wanted.owner && conflict.isPresent()) {
        return conflict.get();
      }
    }
    var holder = holders.get(wanted.owner);
    return holder == null
        ? wanted.lock.findConflict(wanted.handle.fd)
        : holder.findConflict(wanted.handle, wanted.lock);
  }

  /** A process loses its range locks on a file when it closes any descriptor of it. */
  void closed(Handle handle, long owner) throws ErrnoException {
    handle.locks.closed();
    var holder = handle.open.lockHolders.get(owner);
    if (holder != null) {
      holder.end(handle.open);
    }
  }

  /** Ends the locks that belong to the open file, not to a process. */
  void releaseHandle(Request release, Handle handle) throws ErrnoException {
    try {
      for (var holder : handle.open.lockHolders.values()) {
        holder.release(handle);
      }
    } finally {
      if ((release.u32(12) & RELEASE_HAS_FLOCK) != 0) {
        RangeLock.RELEASE_ALL.applyToWholeFile(handle.fd);
      }
    }
  }

  private static void lockWholeFile(Handle handle, RangeLock lock) throws ErrnoException {
    // A conversion that fails has let go of the old lock.
    handle.locks.wholeFile = RangeLock.UNLOCKED;
    lock.applyToWholeFile(handle.fd);
    handle.locks.wholeFile = lock.type();
  }

  private LockHolder holderOf(Handle handle, long owner) {
    return handle.open.lockHolders.computeIfAbsent(
        owner, _ -> new LockHolder(owner, fdStore, impersonation));
  }

  @Override
  public void close() {
    handles.openNodes().forEach(open -> open.lockHolders.values().forEach(LockHolder::abandon));
  }
}
