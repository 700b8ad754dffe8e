package dev.memlend.sidecar.fs;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import java.io.IOException;
import java.util.Map;
import java.util.function.Consumer;

/** The requests that use and close open files. */
final class FileOps {
  private static final int KEEP_SIZE = 1;

  private final MountContext mount;
  private final KernelCache kernelCache;
  private final PageInvalidations invalidations;
  private final Locks locks;
  private final CachedReads reads;
  private final Writes writes;
  private final Republisher republisher;

  FileOps(
      MountContext mount,
      KernelCache kernelCache,
      PageInvalidations invalidations,
      Locks locks,
      CachedReads reads,
      Writes writes,
      Republisher republisher) {
    this.republisher = republisher;
    this.mount = mount;
    this.kernelCache = kernelCache;
    this.invalidations = invalidations;
    this.locks = locks;
    this.reads = reads;
    this.writes = writes;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.READ, this::read);
    handlers.put(Op.WRITE, this::write);
    handlers.put(Op.FALLOCATE, this::allocate);
    handlers.put(Op.LSEEK, this::seek);
    handlers.put(Op.FLUSH, this::flush);
    handlers.put(Op.FSYNC, this::sync);
    handlers.put(Op.FSYNCDIR, this::sync);
    handlers.put(Op.RELEASE, this::release);
    handlers.put(Op.RELEASEDIR, this::release);
  }

  private void read(Request request, Reply reply) throws IOException {
    var handle = use(request);
    handle.open.cachesPages();
    reads.read(handle, request.u64(8), request.u32(16), reply);
  }

  private void write(Request request, Reply reply) throws ErrnoException {
    var handle = use(request);
    if (handle.isDirect() && !Writes.isFromPageCache(request)) {
      writePastPageCache(request, handle, reply);
      return;
    }
    handle.open.cachesPages();
    int count = writes.write(request, handle);
    if (!Writes.isFromPageCache(request)) {
      handle.open.kernelSize.extended(request.u64(8) + count);
    }
    reply.u32(count).u32(0);
  }

  /** Few kernels drop the pages that such a write outdates, or they do it too early. */
  private void writePastPageCache(Request request, Handle handle, Reply reply)
      throws ErrnoException {
    long offset = request.u64(8);
    int count = writes.write(request, handle);
    kernelCache.distrustPages(handle.node);
    handle.open.kernelSize.extended(offset + count);
    Consumer<Reply> written = body -> body.u32(count).u32(0);
    if (Writes.isAppend(request) ? handle.open.takeLastPage() : handle.open.hasReader()) {
      invalidations.beforeReply(request, reply, offset, () -> written);
    } else {
      written.accept(reply);
    }
  }

  private void allocate(Request request, Reply reply) throws ErrnoException {
    var handle = use(request);
    writes.allocate(request, handle);
    if ((request.u32(24) & KEEP_SIZE) == 0) {
      handle.open.kernelSize.extended(request.u64(8) + request.u64(16));
    }
  }

  /** Only SEEK_DATA and SEEK_HOLE come here. The volume takes a mapping's dirty pages for holes. */
  private void seek(Request request, Reply reply) throws ErrnoException {
    var handle = use(request);
    long offset = request.u64(8);
    int whence = request.u32(16);
    Action<Consumer<Reply>> find =
        () -> {
          long found = Io.seek(handle.fd, offset, whence);
          return body -> body.u64(found);
        };
    if (offset >= 0 && handle.open.mayHaveDirtyPages()) {
      invalidations.beforeReply(request, reply, offset, find);
    } else {
      find.run().accept(reply);
    }
  }

  private void flush(Request request, Reply reply) throws ErrnoException {
    var handle = use(request);
    handle.file.beforeOtherWriters(handle);
    try {
      if (handle.isWritable()) {
        mount.writeBack().checkNoError(handle.node);
      }
      if (handle.isWritable() && !handle.file.kind().isLocal()) {
        Io.flush(handle.fd);
      }
    } finally {
      locks.closed(handle, request.u64(16));
    }
  }

  private void sync(Request request, Reply reply) throws ErrnoException {
    int fd = use(request).fd;
    mount.writeBack().checkNoError(request.node());
    if ((request.u32(8) & 1) != 0) {
      Io.syncData(fd);
    } else {
      Io.sync(fd);
    }
  }

  private void release(Request request, Reply reply) throws ErrnoException {
    var handle = mount.handles().find(request.u64(0));
    if (handle == null) {
      return;
    }
    try {
      mount.writeBack().released(handle);
      locks.releaseHandle(request, handle);
      republisher.released(handle);
    } finally {
      mount.handles().remove(handle);
    }
  }

  private Handle use(Request request) throws ErrnoException {
    var handle = mount.handles().of(request);
    kernelCache.confirmOpen(handle);
    return handle;
  }
}
