package dev.memlend.sidecar.fs.lock;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.fs.handle.Handle;
import org.jspecify.annotations.Nullable;

/**
 * An open file of the volume that carries one owner's range locks. Where it can, that is the
 * handle's own: a second costs a call to the volume, and on SMB its locks would block the handle's
 * writes.
 *
 * @param lender the handle whose own open file it is, if any
 */
record LockFile(OpenFile file, @Nullable Handle lender) {
  static LockFile open(Handle handle) throws ErrnoException {
    var kind = handle.cached.kind();
    // The owner may come back for a read lock through another handle, and a write lock cannot be
    // moved.
    if (handle.accessMode == OpenFlags.WRITE_ONLY
        && (kind.isLocal() || kind == VolumeKind.NETWORK)) {
      var both = reopen(handle, OpenFlags.READ_WRITE);
      if (both != null) {
        return both;
      }
    }
    if (handle.locks.tryLendFile()) {
      return new LockFile(handle.file.retain(), handle);
    }
    var second = reopen(handle, handle.accessMode);
    if (second == null) {
      throw new ErrnoException(Errno.ENOLCK);
    }
    return second;
  }

  /** Whoever has the handle may lock the file, whatever its mode now says. */
  private static @Nullable LockFile reopen(Handle handle, int accessMode) throws ErrnoException {
    int flags = accessMode | OpenFlags.NONBLOCK | (handle.isAppendOnly() ? OpenFlags.APPEND : 0);
    try {
      return new LockFile(handle.file.open(Caller.SERVER, flags), null);
    } catch (ErrnoException e) {
      if (e.is(Errno.EACCES) || e.is(Errno.EPERM)) {
        return null;
      }
      throw e;
    }
  }

  boolean canCarry(int type) {
    int unfit = type == RangeLock.SHARED ? OpenFlags.WRITE_ONLY : OpenFlags.READ_ONLY;
    return (file.flags() & OpenFlags.ACCESS_MODE) != unfit;
  }

  /** Closing alone would not do: the handle, or the saved copy, stays open. */
  void unlockAndClose() throws ErrnoException {
    try (file) {
      file.lock(RangeLock.RELEASE_ALL);
    }
    if (lender != null) {
      lender.locks.fileReturned();
    }
  }
}
