package dev.memlend.sidecar.fs.write;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.VersionedFile;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.recovery.DirtyLog;
import dev.memlend.sidecar.recovery.Intents;
import dev.memlend.sidecar.recovery.NodeTable;

/** Puts bytes on the volume, and tells the cache what the file now holds. */
public final class VolumeWrites {
  private final NodeTable nodes;
  private final Appends appends;

  public VolumeWrites(NodeTable nodes, Intents intents) {
    this.nodes = nodes;
    appends = new Appends(intents);
  }

  Extent write(Handle handle, DirtyLog.Write write) throws ErrnoException {
    long offset = write.offset();
    VersionedFile.Change<ErrnoException> change =
        () -> {
          int count = handle.file.write(write.uid(), write.gid(), offset, write.data());
          return new Extent(offset, offset + count);
        };
    return wrote(
        handle, handle.cached.content.write(handle.versions(), offset, write.data(), change));
  }

  void writeFully(Handle handle, DirtyLog.Write write) throws ErrnoException {
    for (var rest = write; rest.data().byteSize() > 0; ) {
      long end = write(handle, rest).end();
      if (end == rest.offset()) {
        throw new ErrnoException(Errno.EIO);
      }
      var data = rest.data().asSlice(end - rest.offset());
      rest = new DirtyLog.Write(rest.node(), rest.handle(), rest.uid(), rest.gid(), end, data);
    }
  }

  Extent append(Call call, Handle handle, Write write) throws ErrnoException {
    VersionedFile.Change<ErrnoException> change = () -> appends.append(call, handle, write);
    return wrote(handle, handle.cached.content.append(handle.versions(), write.data(), change));
  }

  private Extent wrote(Handle handle, Extent extent) {
    handle.cached.wrote(handle, extent);
    long node = handle.node;
    handle.file.limitDirtyPages(extent, errno -> nodes.setWriteError(node, errno));
    return extent;
  }
}
