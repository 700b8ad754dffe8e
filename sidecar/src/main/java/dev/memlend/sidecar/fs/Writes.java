package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Attributes;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.DirtyLog;

/** Serves WRITE and FALLOCATE. */
final class Writes {
  private static final int DATA_OFFSET = 40;
  private static final int FROM_PAGE_CACHE = 1;
  private static final int PUNCH_HOLE = 2;
  private static final int CLEARS_SET_ID = 4;
  private static final int GROUP_MAY_EXECUTE = 010;

  private final VolumeWrites volume;
  private final WriteBack writeBack;
  private final Impersonation impersonation;

  Writes(VolumeWrites volume, WriteBack writeBack, Impersonation impersonation) {
    this.volume = volume;
    this.writeBack = writeBack;
    this.impersonation = impersonation;
  }

  static boolean isFromPageCache(Request write) {
    return (write.u32(20) & FROM_PAGE_CACHE) != 0;
  }

  static boolean isAppend(Request write) {
    return !isFromPageCache(write) && (write.u32(32) & OpenFlags.APPEND) != 0;
  }

  int write(Request request, Handle handle) throws ErrnoException {
    // The program has cleared O_APPEND, or mapped the file. The volume would append the bytes.
    if (handle.appendOnly && !isAppend(request)) {
      throw new ErrnoException(Errno.EPERM);
    }
    if (request.uid() == 0 && handle.open.isSetId() && (request.u32(20) & CLEARS_SET_ID) != 0) {
      clearSetId(handle);
    }
    var write =
        new DirtyLog.Write(
            handle.node,
            handle.id,
            request.uid(),
            request.gid(),
            request.u64(8),
            request.data(DATA_OFFSET, request.u32(16)));
    boolean mapped = isFromPageCache(request);
    int flags = mapped ? 0 : request.u32(32);
    writeBack.checkNoError(handle.node);
    // An append has no offset until the volume gives it one, and a mapping has gathered its writes
    // already.
    if (!mapped
        && (flags & (OpenFlags.APPEND | OpenFlags.DATA_SYNC)) == 0
        && writeBack.tryLog(write)) {
      return (int) write.data().byteSize();
    }
    writeBack.drain(handle.node);
    writeBack.checkNoError(handle.node);
    var extent =
        (flags & OpenFlags.APPEND) == 0
            ? volume.write(handle, write)
            : volume.append(request, handle, write);
    if (mapped && !handle.file.kind().isLocal()) {
      // No close follows an munmap, so the next stat might show another's write as this one.
      handle.file.content.forget();
    }
    // After a buffered O_SYNC write the kernel sends an FSYNC itself, but not always after a direct
    // one.
    if (((flags & OpenFlags.DIRECT) != 0 || handle.isDirect())
        && (flags & OpenFlags.DATA_SYNC) != 0) {
      Io.syncData(handle.fd);
    } else if ((flags & OpenFlags.DIRECT) != 0) {
      Io.writeOut(handle.fd, extent.start(), extent.length());
    }
    return (int) extent.length();
  }

  /** The volume does it for other users, but takes a write of root's for one with CAP_FSETID. */
  private static void clearSetId(Handle handle) throws ErrnoException {
    var stat = Stat.of(handle.fd);
    int bits = Stat.SET_UID | ((stat.mode() & GROUP_MAY_EXECUTE) == 0 ? 0 : Stat.SET_GID);
    try {
      if ((stat.mode() & bits) != 0) {
        handle.file.change(
            handle,
            () -> {
              Attributes.setMode(handle.fd, stat.mode() & ~bits);
              return Extent.NONE;
            });
      }
    } catch (ErrnoException e) {
      // A volume that does not take us for root clears the bits itself.
      if (!e.is(Errno.EPERM)) {
        throw e;
      }
    }
  }

  void allocate(Request request, Handle handle) throws ErrnoException {
    long offset = request.u64(8);
    long length = request.u64(16);
    int mode = request.u32(24);
    if ((mode & PUNCH_HOLE) == 0) {
      volume.reserve(handle, length);
    }
    handle.file.change(
        handle,
        () -> {
          impersonation.run(request, () -> Io.allocate(handle.fd, mode, offset, length));
          // Modes 0 and KEEP_SIZE only reserve space. The others zero the range.
          return mode <= 1 ? Extent.NONE : new Extent(offset, offset + length);
        });
  }
}
