package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.state.DirtyLog;
import dev.memlend.sidecar.state.Intents;
import dev.memlend.sidecar.version.PageIds;
import java.lang.foreign.MemorySegment;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Puts bytes on the volume, and tells the cache what the file now holds. */
final class VolumeWrites {
  private final Volume volume;
  private final Appends appends;

  VolumeWrites(Volume volume, Intents intents) {
    this.volume = volume;
    this.appends = new Appends(intents);
  }

  CachedFile.Extent write(Handle handle, DirtyLog.Write write) throws ErrnoException {
    return put(
        handle,
        write.data(),
        () -> write.offset(),
        size ->
            new CachedFile.Extent(
                write.offset(),
                write.offset()
                    + asWriter(write, () -> Io.writeAt(handle.fd, write.offset(), write.data()))));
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

  CachedFile.Extent append(Request request, Handle handle, DirtyLog.Write write)
      throws ErrnoException {
    return put(
        handle,
        write.data(),
        handle.file.version::size,
        size ->
            appends.append(
                request,
                handle.fd,
                size,
                write.data(),
                rest -> asWriter(write, () -> Io.append(handle.fd, rest))));
  }

  private int asWriter(DirtyLog.Write write, Action<Integer> action) throws ErrnoException {
    return volume.impersonation().callAs(write.uid(), write.gid(), action);
  }

  private record Outcome(
      CachedFile.Extent extent, @Nullable PageIds before, @Nullable PageIds after) {}

  private CachedFile.Extent put(
      Handle handle, MemorySegment data, LongSupplier expectedOffset, CachedFile.Change change)
      throws ErrnoException {
    var file = handle.file;
    var outcome =
        file.inOrder(
            () -> {
              int epoch = file.version.epoch();
              long offset = expectedOffset.getAsLong();
              var before = file.idsOf(volume, offset, data.byteSize());
              var extent = file.change(handle.node, handle.fd, change);
              boolean asExpected = file.version.epoch() == epoch && extent.start() == offset;
              return new Outcome(
                  extent, before, asExpected ? file.idsOf(volume, offset, data.byteSize()) : null);
            });
    handle.noteWritten(outcome.extent);
    if (outcome.before != null && outcome.after != null) {
      file.freshPages.wrote(
          outcome.before,
          outcome.after,
          outcome.extent.start(),
          data.asSlice(0, outcome.extent.length()));
    }
    return outcome.extent;
  }
}
