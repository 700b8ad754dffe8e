package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.state.Intents;

/** Serves WRITE and FALLOCATE. The volume has the bytes before the caller has its answer. */
final class Writes {
  private static final int DATA_OFFSET = 40;
  private static final int FROM_PAGE_CACHE = 1;

  private final Impersonation impersonation;
  private final Appends appends;

  Writes(Impersonation impersonation, Intents intents) {
    this.impersonation = impersonation;
    this.appends = new Appends(intents);
  }

  int write(Request request, Handle handle) throws ErrnoException {
    long offset = request.u64(8);
    var data = request.data(DATA_OFFSET, request.u32(16));
    int flags = (request.u32(20) & FROM_PAGE_CACHE) == 0 ? request.u32(32) : 0;
    var extent =
        handle.file.change(
            handle.node,
            handle.fd,
            size ->
                (flags & OpenFlags.APPEND) == 0
                    ? new CachedFile.Extent(
                        offset,
                        offset
                            + impersonation.callWithoutGroups(
                                request, () -> Io.writeAt(handle.fd, offset, data)))
                    : appends.append(
                        request,
                        handle.fd,
                        size,
                        data,
                        rest ->
                            impersonation.callWithoutGroups(
                                request, () -> Io.append(handle.fd, rest))));
    int count = (int) (extent.end() - extent.start());
    // After a buffered O_SYNC write the kernel sends an FSYNC itself, but not always after a direct
    // one.
    if ((flags & OpenFlags.DIRECT) != 0 && (flags & OpenFlags.DATA_SYNC) != 0) {
      Io.syncData(handle.fd);
    } else if ((flags & OpenFlags.DIRECT) != 0) {
      Io.writeOut(handle.fd, extent.start(), count);
    }
    return count;
  }

  void allocate(Request request, Handle handle) throws ErrnoException {
    long offset = request.u64(8);
    long length = request.u64(16);
    int mode = request.u32(24);
    handle.file.change(
        handle.node,
        handle.fd,
        size -> {
          impersonation.run(request, () -> Io.allocate(handle.fd, mode, offset, length));
          // Modes 0 and KEEP_SIZE only reserve space. The others zero the range.
          return mode <= 1
              ? CachedFile.Extent.NONE
              : new CachedFile.Extent(offset, offset + length);
        });
  }
}
