package dev.memlend.sidecar.fs.lock;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.RangeLock;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import dev.memlend.sidecar.fs.handle.Handle;
import java.util.OptionalLong;
import java.util.function.Consumer;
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
  private final Backend backend;
  private final Consumer<LockHolder> onEnd;
  private volatile LockedRanges ranges = LockedRanges.NONE;

  /** The handle that the owner last locked through. A successor takes all the locks for its. */
  private volatile @Nullable Handle latest;

  private @Nullable LockFile carrier;
  private boolean knowsAllRanges = true;
  private boolean ended;

  LockHolder(long owner, Backend backend, Consumer<LockHolder> onEnd) {
    this.owner = owner;
    this.backend = backend;
    this.onEnd = onEnd;
  }

  /** A predecessor that died while changing handles left two open files. The later one counts. */
  synchronized void inherit(Handle handle, OpenFile file) {
    var earlier = latest;
    if (earlier != null && carrier != null) {
      backend.unsave(savedIdOf(earlier));
      carrier.file().close();
    }
    latest = handle;
    carrier = new LockFile(file, null);
    var found = LockedRanges.NONE;
    for (var lock : file.rangeLocks()) {
      found = found.with(lock, handle.id);
    }
    ranges = found;
    // The kernel keeps no record of locks that it passes to a FUSE server.
    knowsAllRanges = !ranges.list().isEmpty() || handle.cached.kind() != VolumeKind.UNKNOWN;
  }

  LockedRanges ranges() {
    return ranges;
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
    var before = ranges;
    if (lock.type() != RangeLock.UNLOCKED) {
      if (before.list().size() >= MAX_RANGES) {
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
    return (carrier == null ? handle.file : carrier.file()).findConflict(lock);
  }

  /** Call it when a handle is released. */
  synchronized void release(Handle handle) throws ErrnoException {
    if (!cameThroughAnother(handle)) {
      end();
      return;
    }
    for (var range : ranges.list()) {
      if (range.handle() == handle.id) {
        change(range.lock().withType(RangeLock.UNLOCKED), handle.id);
      }
    }
  }

  /** Releases everything. */
  synchronized void end() throws ErrnoException {
    var last = latest;
    var open = carrier;
    // A new holder of the same owner must not find the open file taken, or the locks in its way.
    try {
      if (last != null && open != null) {
        backend.unsave(savedIdOf(last));
        open.unlockAndClose();
      }
    } finally {
      ended = true;
      carrier = null;
      ranges = LockedRanges.NONE;
      onEnd.accept(this);
    }
  }

  /** For a mount that is gone. */
  synchronized void abandon() {
    var last = latest;
    if (last != null && carrier != null) {
      backend.unsave(savedIdOf(last));
      carrier.file().close();
      carrier = null;
    }
  }

  private void change(RangeLock lock, long handle) throws ErrnoException {
    if (carrier != null) {
      carrier.file().lock(lock);
      ranges = ranges.with(lock, handle);
    }
  }

  private void prepare(Handle handle, int type) throws ErrnoException {
    var old = carrier;
    var earlier = latest;
    boolean fits = old != null && old.canCarry(type);
    if (fits && earlier == handle) {
      return;
    }
    var next =
        old != null && fits && !(knowsAllRanges && ranges.list().isEmpty()) ? old : copy(handle);
    next.file().save(savedIdOf(handle));
    carrier = next;
    latest = handle;
    if (earlier != null && earlier != handle) {
      backend.unsave(savedIdOf(earlier));
    }
    if (old != null && !old.equals(next)) {
      old.unlockAndClose();
    }
  }

  /** An open file from this handle that has the locks too, which only shared ones allow. */
  private LockFile copy(Handle handle) throws ErrnoException {
    var next = LockFile.open(handle);
    try {
      if (!knowsAllRanges) {
        throw new ErrnoException(Errno.ENOLCK);
      }
      for (var range : ranges.list()) {
        next.file().lock(range.lock());
      }
      return next;
    } catch (ErrnoException _) {
      next.unlockAndClose();
      throw new ErrnoException(Errno.ENOLCK);
    }
  }

  private SavedFileId savedIdOf(Handle handle) {
    return new SavedFileId(handle.node, handle.id, OptionalLong.of(owner));
  }
}
