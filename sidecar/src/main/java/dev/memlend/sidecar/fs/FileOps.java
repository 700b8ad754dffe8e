package dev.memlend.sidecar.fs;

import static dev.memlend.sidecar.fs.api.Result.Status.DONE;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.fs.api.Operation.Allocate;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.Read;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.api.Operation.Seek;
import dev.memlend.sidecar.fs.api.Operation.Sync;
import dev.memlend.sidecar.fs.api.Operation.Write;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.kernel.PageInvalidations;
import dev.memlend.sidecar.fs.lock.Locks;
import dev.memlend.sidecar.fs.read.CachedReads;
import dev.memlend.sidecar.fs.write.Republisher;
import dev.memlend.sidecar.fs.write.Writes;
import dev.memlend.sidecar.task.Action;
import java.io.IOException;

/** The calls that use and close open files and folders. */
final class FileOps {

  private final CachedReads reads;
  private final MountContext mount;
  private final PageInvalidations invalidations;
  private final Locks locks;
  private final Writes writes;
  private final Republisher republisher;

  FileOps(
      MountContext mount,
      PageInvalidations invalidations,
      Locks locks,
      Writes writes,
      Republisher republisher,
      CachedReads reads) {
    this.reads = reads;
    this.mount = mount;
    this.invalidations = invalidations;
    this.locks = locks;
    this.writes = writes;
    this.republisher = republisher;
  }

  Result read(Read read, ReplyContext reply) throws IOException {
    var handle = use(read);
    handle.open.noteKernelMayCache();
    var extent = new Extent(read.offset(), read.offset() + read.length());
    return new Result.Data(reads.read(handle, extent, reply));
  }

  Result write(Call call, Write write, ReplyContext reply) throws ErrnoException {
    var handle = use(write);
    if (handle.isDirect() && !write.fromMapping()) {
      return writePastPageCache(call, write, handle, reply);
    }
    handle.open.noteKernelMayCache();
    int count = writes.write(call, write, handle);
    if (!write.fromMapping()) {
      handle.open.kernelSize.extended(write.offset() + count);
    }
    return new Result.Count(count);
  }

  /** Few kernels drop the pages that such a write outdates, or they do it too early. */
  private Result writePastPageCache(Call call, Write write, Handle handle, ReplyContext reply)
      throws ErrnoException {
    var written = new Result.Count(writes.write(call, write, handle));
    mount.kernelCache().distrustPages(handle.node);
    handle.open.kernelSize.extended(write.offset() + written.bytes());
    return (write.isAppend() ? handle.open.takeLastPage() : handle.open.hasReader())
        ? invalidations.beforeReply(call, reply, write.offset(), () -> written)
        : written;
  }

  Result allocate(Call call, Allocate allocate) throws ErrnoException {
    var handle = use(allocate);
    var range = new Extent(allocate.offset(), allocate.offset() + allocate.length());
    int mode = allocate.mode();
    // Modes 0 and KEEP_SIZE only reserve space. The others zero the range.
    handle.cached.change(
        handle,
        mode <= Allocate.KEEP_SIZE ? Extent.NONE : range,
        () -> handle.file.allocate(call, mode, range.start(), range.length()));
    if ((mode & Allocate.KEEP_SIZE) == 0) {
      handle.open.kernelSize.extended(range.end());
    }
    return DONE;
  }

  /** The volume takes a mapping's dirty pages for holes. */
  Result seek(Call call, Seek seek, ReplyContext reply) throws ErrnoException {
    var handle = use(seek);
    Action<Result> find = () -> new Result.Offset(handle.file.seek(seek.offset(), seek.whence()));
    return seek.offset() >= 0 && handle.open.mayHaveDirtyPages()
        ? invalidations.beforeReply(call, reply, seek.offset(), find)
        : find.run();
  }

  Result flush(Flush flush) throws ErrnoException {
    if (Handle.wasDeferred(flush.handle()) && mount.handles().find(flush.handle()) == null) {
      // It died with an earlier server, and had neither writes nor locks.
      return DONE;
    }
    var handle = use(flush);
    handle.cached.beforeOtherWriters(handle);
    try {
      if (handle.isWritable()) {
        mount.writeBack().checkNoError(handle.node);
        handle.file.flush();
      }
    } finally {
      locks.closed(handle, flush.lockOwner());
    }
    return DONE;
  }

  Result sync(Call call, Sync sync) throws ErrnoException {
    var handle = use(sync);
    mount.writeBack().checkNoError(call.node());
    handle.file.sync(sync.dataOnly());
    return DONE;
  }

  Result release(Release release) throws ErrnoException {
    var handle = mount.handles().find(release.handle());
    if (handle == null) {
      return DONE;
    }
    try {
      mount.writeBack().released(handle);
      locks.releaseHandle(handle, release.hasFlock());
      republisher.released(handle);
      mount.idleFiles().released(handle);
    } finally {
      mount.handles().remove(handle);
    }
    return DONE;
  }

  private Handle use(Operation operation) throws ErrnoException {
    var handle = mount.handles().of(operation);
    mount.kernelCache().confirmOpen(handle);
    return handle;
  }
}
