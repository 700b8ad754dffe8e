package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Attributes;
import dev.memlend.sidecar.linux.Descriptor;
import dev.memlend.sidecar.linux.Directories;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.Name;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.state.Link;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The requests that open, use and close regular files. */
final class FileOps {
  /**
   * O_APPEND and the sync flags can change later, so they are taken from each write. Truncation
   * comes as a SETATTR.
   */
  private static final int PASSED_FLAGS = OpenFlags.ACCESS_MODE | OpenFlags.NO_ATIME;

  private static final int FOR_EXECUTION = 0x20;
  private static final int CREATE_NAME_OFFSET = 16;

  private final Tree tree;
  private final KernelCache kernelCache;
  private final Locks locks;
  private final Reads reads;
  private final Writes writes;
  private final Republisher republisher;

  FileOps(
      Tree tree,
      KernelCache kernelCache,
      Locks locks,
      Reads reads,
      Writes writes,
      Republisher republisher) {
    this.republisher = republisher;
    this.tree = tree;
    this.kernelCache = kernelCache;
    this.locks = locks;
    this.reads = reads;
    this.writes = writes;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.OPEN, this::open);
    handlers.put(Op.CREATE, this::create);
    handlers.put(Op.TMPFILE, this::createNameless);
    handlers.put(
        Op.READ,
        (request, reply) -> reads.read(use(request), request.u64(8), request.u32(16), reply));
    handlers.put(Op.WRITE, this::write);
    handlers.put(Op.FALLOCATE, (request, reply) -> writes.allocate(request, use(request)));
    handlers.put(
        Op.LSEEK,
        (request, reply) -> reply.u64(Io.seek(use(request).fd, request.u64(8), request.u32(16))));
    handlers.put(Op.FLUSH, this::flush);
    handlers.put(Op.FSYNC, this::sync);
    handlers.put(Op.FSYNCDIR, this::sync);
    handlers.put(Op.RELEASE, this::release);
    handlers.put(Op.RELEASEDIR, this::release);
  }

  private void open(Request request, Reply reply) throws ErrnoException {
    int flags = request.u32(0);
    try (var file =
        (flags & FOR_EXECUTION) != 0
            ? tree.origin().openToExecute(request)
            : tree.origin().open(request, flags & PASSED_FLAGS)) {
      opened(request, tree.handles().add(request, request.node(), file, flags), reply);
    }
  }

  private void create(Request request, Reply reply) throws ErrnoException {
    int flags = request.u32(0);
    var name = request.name(CREATE_NAME_OFFSET);
    try (var parent = tree.origin().locate(request.node())) {
      boolean madeEarlier = tree.beginCreation(request, parent, name);
      int mode = Umask.apply(parent, request.u32(4), request.u32(8));
      var made = madeEarlier ? null : createNew(request, parent, name, mode);
      try (var file = made != null ? made : openExisting(request, parent, name, madeEarlier)) {
        entered(request, file, new Link(request.node(), name), flags, reply);
      }
    }
  }

  /** Null if another has made the file since the kernel looked, and the caller does not mind. */
  private @Nullable Located createNew(Request request, Located parent, Name name, int mode)
      throws ErrnoException {
    int flags = (request.u32(0) & PASSED_FLAGS) | OpenFlags.CREATE | OpenFlags.EXCLUSIVE;
    try {
      return Located.of(
          tree.impersonation()
              .call(request, () -> Directories.open(parent.fd(), name, flags, mode)));
    } catch (ErrnoException e) {
      if (e.is(Errno.EEXIST) && (request.u32(0) & OpenFlags.EXCLUSIVE) == 0) {
        return null;
      }
      throw e;
    }
  }

  private Located openExisting(Request request, Located parent, Name name, boolean madeEarlier)
      throws ErrnoException {
    int flags = request.u32(0) & (PASSED_FLAGS | OpenFlags.TRUNCATE);
    try (var file = Located.of(Directories.openBeneath(parent.fd(), name, OpenFlags.PATH))) {
      if (!file.stat().isRegular()) {
        throw new ErrnoException(Errno.ESTALE);
      }
      Action<Descriptor> open = () -> Directories.open(Name.ofDescriptor(file.fd()), flags);
      return Located.of(
          madeEarlier ? asCreator(file, open) : tree.impersonation().call(request, open));
    }
  }

  /**
   * Whoever creates a file may write it whatever its mode, as Git does with its read-only objects.
   */
  private static Descriptor asCreator(Located file, Action<Descriptor> open) throws ErrnoException {
    int mode = file.stat().mode() & ~Stat.TYPE_MASK;
    if ((mode & 0600) == 0600) {
      return open.run();
    }
    Attributes.setMode(file.fd(), mode | 0600);
    try {
      return open.run();
    } finally {
      Attributes.setMode(file.fd(), mode);
    }
  }

  private void createNameless(Request request, Reply reply) throws ErrnoException {
    int flags = (request.u32(0) & (PASSED_FLAGS | OpenFlags.EXCLUSIVE)) | OpenFlags.TEMPORARY;
    try (var parent = tree.origin().locate(request.node())) {
      int mode = Umask.apply(parent, request.u32(4), request.u32(8));
      try (var file =
          Located.of(
              tree.impersonation()
                  .call(request, () -> Directories.open(parent.fd(), Name.DOT, flags, mode)))) {
        entered(request, file, null, flags, reply);
      }
    }
  }

  private void entered(Request request, Located file, @Nullable Link link, int flags, Reply reply)
      throws ErrnoException {
    var stat = tree.writeBack().statDrained(() -> Stat.of(file.fd()));
    long node = tree.nodes().lookedUp(stat, link);
    reply.entry(node, stat);
    var handle = tree.handles().add(request, node, file, flags);
    opened(request, handle, reply);
  }

  private void opened(Request request, Handle handle, Reply reply) throws ErrnoException {
    try {
      reply.opened(handle.id, kernelCache.revalidateAtOpen(request, handle));
    } catch (ErrnoException e) {
      tree.handles().remove(handle);
      throw e;
    }
    tree.retries().finished(request);
  }

  private void write(Request request, Reply reply) throws ErrnoException {
    int count = writes.write(request, use(request));
    reply.u32(count).u32(0);
  }

  private void flush(Request request, Reply reply) throws ErrnoException {
    var handle = use(request);
    handle.file.yieldToOthers(handle);
    try {
      if (handle.isWritable()) {
        tree.writeBack().checkNoError(handle.node);
      }
      if (handle.isWritable() && !handle.file.kind().isLocal()) {
        Io.flush(handle.fd);
      }
    } finally {
      locks.releaseOwner(handle.node, request.u64(16));
    }
  }

  private void sync(Request request, Reply reply) throws ErrnoException {
    int fd = use(request).fd;
    tree.writeBack().checkNoError(request.node());
    if ((request.u32(8) & 1) != 0) {
      Io.syncData(fd);
    } else {
      Io.sync(fd);
    }
  }

  private void release(Request request, Reply reply) throws ErrnoException {
    var handle = tree.handles().find(request.u64(0));
    if (handle == null) {
      return;
    }
    try {
      tree.writeBack().released(handle);
      locks.releaseHandle(request, handle);
      republisher.released(handle);
    } finally {
      tree.handles().remove(handle);
    }
  }

  private Handle use(Request request) throws ErrnoException {
    var handle = tree.handles().of(request);
    kernelCache.confirmOpen(handle);
    return handle;
  }
}
