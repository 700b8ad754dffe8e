package dev.memlend.sidecar.fs.lock;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.RangeLock;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import dev.memlend.sidecar.fs.api.Operation.Lock;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.handle.HandleLocks;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.task.Action;
import java.util.Comparator;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The locks that are held. A {@code flock} goes on the handle's own open file, and range locks on
 * one for each owner. Thread-safe.
 */
public final class Locks implements AutoCloseable {
  private final Backend backend;
  private final Handles handles;

  /** By node, and then by the kernel's name for the owner. It is changed under this monitor. */
  private final Map<Long, Map<Long, LockHolder>> holders = new ConcurrentHashMap<>();

  public Locks(Backend backend, Handles handles) {
    this.backend = backend;
    this.handles = handles;
  }

  /** Takes over those of a predecessor's files that carry locks. The handles must come first. */
  public void inherit(Map<SavedFileId, Located<OpenFile>> saved) {
    var oldestFirst =
        saved.keySet().stream()
            .filter(id -> id.lockOwner().isPresent())
            .sorted(Comparator.comparingLong(id -> id.handle() & ~Handle.DIRECT))
            .toList();
    for (var id : oldestFirst) {
      var file = requireNonNull(saved.get(id)).file();
      var handle = handles.find(id.handle());
      if (handle == null) {
        backend.unsave(id);
        file.close();
      } else {
        holderOf(handle.node, id.lockOwner().orElseThrow()).inherit(handle, file);
        // It may be any of these handles' own open file.
        handle.open.handles.forEach(sibling -> sibling.locks.tryLendFile());
      }
    }
  }

  /** Fails with EAGAIN while another holds it. Returns how to go back to what was held before. */
  Action.Step apply(Handle handle, Lock lock) throws ErrnoException {
    handle.locks.used();
    if (lock.isFlock()) {
      int known = handle.locks.wholeFile;
      int before = known == HandleLocks.UNKNOWN ? handle.file.wholeFileLockType() : known;
      lockWholeFile(handle, lock.range().type());
      return () -> lockWholeFile(handle, before);
    }
    while (true) {
      var holder = holderOf(handle.node, lock.owner());
      var before = holder.apply(handle, lock.range());
      if (before != null) {
        return () -> holder.undo(lock.range(), before);
      }
    }
  }

  /** Whether the owner has locks through another handle, perhaps an earlier file at its address. */
  boolean ownerHasAnotherHandle(Handle handle, Lock lock) {
    var holder = lock.isFlock() ? null : holdersOf(handle).get(lock.owner());
    return holder != null && holder.cameThroughAnother(handle);
  }

  boolean hasLockerBesides(Handle asking) {
    return holdersOf(asking).size() > 1
        || asking.open.handles.stream().anyMatch(other -> other != asking && other.locks.isUsed());
  }

  RangeLock findConflict(Handle handle, Lock lock) throws ErrnoException {
    // The volume would not report those that are on the very open file that asks.
    for (var other : holdersOf(handle).entrySet()) {
      var conflict = other.getValue().ranges().conflictWith(lock.range());
      if (other.getKey() != lock.owner() && conflict.isPresent()) {
        return conflict.get();
      }
    }
    var holder = holdersOf(handle).get(lock.owner());
    return holder == null
        ? handle.file.findConflict(lock.range())
        : holder.findConflict(handle, lock.range());
  }

  /** A process loses its range locks on a file when it closes any descriptor of it. */
  public void closed(Handle handle, long owner) throws ErrnoException {
    handle.locks.closed();
    var holder = holdersOf(handle).get(owner);
    if (holder != null) {
      holder.end();
    }
  }

  /** Ends the locks that belong to the open file, not to a process. */
  public void releaseHandle(Handle handle, boolean hasFlock) throws ErrnoException {
    try {
      for (var holder : holdersOf(handle).values()) {
        holder.release(handle);
      }
    } finally {
      if (hasFlock) {
        handle.file.lockWholeFile(RangeLock.UNLOCKED);
      }
    }
  }

  private static void lockWholeFile(Handle handle, int type) throws ErrnoException {
    // A conversion that fails has let go of the old lock.
    handle.locks.wholeFile = RangeLock.UNLOCKED;
    handle.file.lockWholeFile(type);
    handle.locks.wholeFile = type;
  }

  private Map<Long, LockHolder> holdersOf(Handle handle) {
    return holders.getOrDefault(handle.node, Map.of());
  }

  private synchronized LockHolder holderOf(long node, long owner) {
    return holders
        .computeIfAbsent(node, _ -> new ConcurrentHashMap<>())
        .computeIfAbsent(
            owner, _ -> new LockHolder(owner, backend, ended -> remove(node, owner, ended)));
  }

  private synchronized void remove(long node, long owner, LockHolder holder) {
    var byOwner = holders.get(node);
    if (byOwner != null && byOwner.remove(owner, holder) && byOwner.isEmpty()) {
      holders.remove(node);
    }
  }

  @Override
  public void close() {
    holders.values().forEach(byOwner -> byOwner.values().forEach(LockHolder::abandon));
  }
}
