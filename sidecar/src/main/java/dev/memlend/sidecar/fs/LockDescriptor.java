package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.RangeLock;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.VolumeKind;
import org.jspecify.annotations.Nullable;

/**
 * An open file of the volume that carries one owner's range locks. Where it can, that is the
 * handle's own: a second costs a call to the volume, and on SMB its locks would block the handle's
 * writes.
 *
 * @param lender the handle whose own open file it is, if any
 */
record LockDescriptor(int fd, int accessMode, @Nullable Handle lender) {
  static LockDescriptor open(Handle handle, Impersonation impersonation) throws ErrnoException {
    var kind = handle.file.kind();
    // The owner may come back for a read lock through another handle, and a write lock cannot be
    // moved.
    if (handle.accessMode == OpenFlags.WRITE_ONLY
        && (kind.isLocal() || kind == VolumeKind.NETWORK)) {
      var both = reopen(handle, OpenFlags.READ_WRITE, impersonation);
      if (both != null) {
        return both;
      }
    }
    try (var own = new Descriptor(Io.duplicate(handle.fd))) {
      if (handle.locks.tryTakeDescriptor()) {
        return new LockDescriptor(own.release(), handle.accessMode, handle);
      }
    }
    var second = reopen(handle, handle.accessMode, impersonation);
    if (second == null) {
      throw new ErrnoException(Errno.ENOLCK);
    }
    return second;
  }

  /** Whoever has the handle may lock the file, whatever its mode now says. */
  private static @Nullable LockDescriptor reopen(
      Handle handle, int accessMode, Impersonation impersonation) throws ErrnoException {
    int flags = accessMode | OpenFlags.NONBLOCK | (handle.appendOnly ? OpenFlags.APPEND : 0);
    try {
      return new LockDescriptor(
          impersonation
              .callAsServerOrOwner(
                  () -> Stat.of(handle.fd),
                  () -> Directories.open(Name.ofDescriptor(handle.fd), flags))
              .release(),
          accessMode,
          null);
    } catch (ErrnoException e) {
      if (e.is(Errno.EACCES) || e.is(Errno.EPERM)) {
        return null;
      }
      throw e;
    }
  }

  boolean canCarry(int type) {
    return accessMode != (type == RangeLock.SHARED ? OpenFlags.WRITE_ONLY : OpenFlags.READ_ONLY);
  }

  /** Closing alone would not do: the handle, or the node plugin's copy, stays open. */
  void unlockAndClose() throws ErrnoException {
    try (var _ = new Descriptor(fd)) {
      RangeLock.RELEASE_ALL.apply(fd);
    }
    if (lender != null) {
      lender.locks.returnDescriptor();
    }
  }
}
