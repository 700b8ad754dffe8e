package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.DirtyLog;
import dev.memlend.sidecar.recovery.Intents;

/** Puts bytes on the volume, and tells the cache what the file now holds. */
final class VolumeWrites {
  private final Volume volume;
  private final Appends appends;
  private final PageCharges charges;

  VolumeWrites(Volume volume, Intents intents, PageCharges charges) {
    this.charges = charges;
    this.volume = volume;
    this.appends = new Appends(intents, volume.impersonation());
  }

  Extent write(Handle handle, DirtyLog.Write write) throws ErrnoException {
    long offset = write.offset();
    charges.reserve(handle, write.data().byteSize());
    var extent =
        handle.file.content.write(
            handle.file.through(handle.fd),
            offset,
            write.data(),
            () ->
                new Extent(
                    offset,
                    offset + asWriter(write, () -> Io.writeAt(handle.fd, offset, write.data()))));
    handle.file.wrote(handle, extent);
    charges.wrote(handle, extent);
    return extent;
  }

  void writeFully(Handle handle, DirtyLog.Write write) throws ErrnoException {
    for (var rest = write; rest.data().byteSize() > 0; ) {
      long end = write(handle, rest).end();
      if (end == rest.offset()) {
        throw new ErrnoException(Errno.EIO);
      }
      rest =
          new DirtyLog.Write(
              rest.node(),
              rest.handle(),
              rest.uid(),
              rest.gid(),
              end,
              rest.data().asSlice(end - rest.offset()));
    }
  }

  Extent append(Request request, Handle handle, DirtyLog.Write write) throws ErrnoException {
    charges.reserve(handle, write.data().byteSize());
    var extent =
        handle.file.content.append(
            handle.file.through(handle.fd),
            write.data(),
            () ->
                appends.append(
                    request,
                    handle.fd,
                    // On a network volume a stat would wait for the earlier writes.
                    handle.file.kind().isLocal() ? Stat.of(handle.fd).size() : -1,
                    write.data(),
                    rest -> asWriter(write, () -> Io.append(handle.fd, rest))));
    handle.file.wrote(handle, extent);
    charges.wrote(handle, extent);
    return extent;
  }

  /** Call it before space is allocated other than by a write. */
  void reserve(Handle handle, long bytes) throws ErrnoException {
    charges.reserve(handle, bytes);
  }

  /** Call it after the handle's last write, and before it is closed. */
  void released(Handle handle) {
    charges.released(handle);
  }

  private int asWriter(DirtyLog.Write write, Action<Integer> action) throws ErrnoException {
    return volume.impersonation().callAs(write.uid(), write.gid(), action);
  }
}
