package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.recovery.FdStore;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/**
 * One owner's range locks on one file. Only that owner's own calls wait for each other here.
 *
 * <p>The kernel names an owner by an address: a process's file table, or an open file. The next
 * open file often gets the address of one whose RELEASE is still on its way, so a release ends only
 * what was last locked through that handle.
 */
final class LockHolder {
  private static final int MAX_RANGES = 16_384;

  private final long owner;
  private final FdStore fdStore;
  private final Impersonation impersonation;
  private volatile LockedRanges held = LockedRanges.NONE;

  /** The handle that the owner last locked through. A successor takes all the locks for its. */
  private volatile @Nullable Handle latest;

  private @Nullable LockDescriptor descriptor;
  private boolean knowsAllRanges = true;
  private boolean ended;

  LockHolder(long owner, FdStore fdStore, Impersonation impersonation) {
    this.owner = owner;
    this.fdStore = fdStore;
    this.impersonation = impersonation;
  }

  /** A predecessor that died while changing handles left two descriptors. The later one counts. */
  synchronized void inherit(Handle handle, int fd) throws ErrnoException {
    var earlier = latest;
    if (earlier != null && descriptor != null) {
      fdStore.drop(storedFdOf(earlier));
      Io.close(descriptor.fd());
    }
    latest = handle;
    descriptor = new LockDescriptor(fd, Io.openFlags(fd) & OpenFlags.ACCESS_MODE, null);
    var ranges = LockedRanges.NONE;
    for (var lock : RangeLock.heldBy(fd)) {
      ranges = ranges.with(lock, handle.id);
    }
    held = ranges;
    // The kernel keeps no record of locks that it passes to a FUSE server.
    knowsAllRanges = !ranges.ranges().isEmpty() || handle.file.kind() != VolumeKind.UNKNOWN;
  }

  LockedRanges held() {
    return held;
  }

  boolean cameThroughAnother(Handle handle) {
    var last = latest;
    return last != null && last != handle;
  }

  /** Returns what was held before, or null if this holder has ended and a new one is needed. */
  synchronized @Nullable LockedRanges apply(Handle handle, RangeLock lock) throws ErrnoException {
    if (ended) {
      return null;
    }
    var before = held;
    if (lock.type() != RangeLock.UNLOCKED) {
      if (before.ranges().size() >= MAX_RANGES) {
        throw new ErrnoException(Errno.ENOLCK);
      }
      prepare(handle, lock.type());
    }
    change(lock, handle.id);
    return before;
  }

  synchronized void undo(RangeLock lock, LockedRanges before) throws ErrnoException {
    for (var range : before.undoing(lock)) {
      change(range.lock(), range.handle());
    }
  }

  synchronized RangeLock findConflict(Handle handle, RangeLock lock) throws ErrnoException {
    return lock.findConflict(descriptor == null ? handle.fd : descriptor.fd());
  }

  /** Call it when a handle is released. */
  synchronized void release(Handle handle) throws ErrnoException {
    if (!cameThroughAnother(handle)) {
      end(handle.open);
      return;
    }
    for (var range : held.ranges()) {
      if (range.handle() == handle.id) {
        change(range.lock().withType(RangeLock.UNLOCKED), handle.id);
      }
    }
  }

  /** Releases everything. */
  synchronized void end(OpenNode node) throws ErrnoException {
    var last = latest;
    var open = descriptor;
    // A new holder of the same owner must not find the descriptor taken, or the locks in its way.
    try {
      if (last != null && open != null) {
        fdStore.drop(storedFdOf(last));
        open.unlockAndClose();
      }
    } finally {
      ended = true;
      descriptor = null;
      held = LockedRanges.NONE;
      node.lockHolders.remove(owner, this);
    }
  }

  /** For a mount that is gone. */
  synchronized void abandon() {
    if (descriptor != null) {
      Io.close(descriptor.fd());
      descriptor = null;
    }
  }

  private void change(RangeLock lock, long handle) throws ErrnoException {
    if (descriptor != null) {
      lock.apply(descriptor.fd());
      held = held.with(lock, handle);
    }
  }

  private void prepare(Handle handle, int type) throws ErrnoException {
    var old = descriptor;
    var earlier = latest;
    boolean fits = old != null && old.canCarry(type);
    if (fits && earlier == handle) {
      return;
    }
    var next =
        old != null && fits && !(knowsAllRanges && held.ranges().isEmpty()) ? old : copy(handle);
    fdStore.keep(storedFdOf(handle), next.fd());
    descriptor = next;
    latest = handle;
    if (earlier != null && earlier != handle) {
      fdStore.drop(storedFdOf(earlier));
    }
    if (old != null && old.fd() != next.fd()) {
      old.unlockAndClose();
    }
  }

  /** A descriptor from this handle that has the locks too, which only shared ones allow. */
  private LockDescriptor copy(Handle handle) throws ErrnoException {
    var next = LockDescriptor.open(handle, impersonation);
    try {
      if (!knowsAllRanges) {
        throw new ErrnoException(Errno.ENOLCK);
      }
      for (var range : held.ranges()) {
        range.lock().apply(next.fd());
      }
      return next;
    } catch (ErrnoException _) {
      next.unlockAndClose();
      throw new ErrnoException(Errno.ENOLCK);
    }
  }

  private StoredFd storedFdOf(Handle handle) {
    return new StoredFd(handle.node, handle.id, OptionalLong.of(owner));
  }
}
