package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The requests that open and create regular files. */
final class OpenOps {
  /** O_APPEND and the sync flags can change later, so they are taken from each write. */
  private static final int PASSED_FLAGS = OpenFlags.ACCESS_MODE | OpenFlags.NO_ATIME;

  private static final int FOR_EXECUTION = 0x20;
  private static final int CREATE_NAME_OFFSET = 16;

  private final MountContext mount;
  private final KernelCache kernelCache;
  private final OpenRevalidator checks;
  private final TruncatingOpens truncatingOpens;

  OpenOps(MountContext mount, KernelCache kernelCache, OpenRevalidator checks) {
    this.checks = checks;
    this.mount = mount;
    this.kernelCache = kernelCache;
    truncatingOpens = new TruncatingOpens(mount);
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.OPEN, this::open);
    handlers.put(Op.CREATE, this::create);
    handlers.put(Op.TMPFILE, this::createNameless);
  }

  /** The access with which an OPEN asks to use its file. */
  static int accessOf(Request open) {
    int flags = open.u32(0);
    if ((flags & FOR_EXECUTION) != 0) {
      return Attributes.EXECUTE;
    }
    int accessMode = flags & OpenFlags.ACCESS_MODE;
    return (accessMode == OpenFlags.WRITE_ONLY ? 0 : Attributes.READ)
        | (accessMode == OpenFlags.READ_ONLY && (flags & OpenFlags.TRUNCATE) == 0
            ? 0
            : Attributes.WRITE);
  }

  private void open(Request request, Reply reply) throws ErrnoException {
    int flags = request.u32(0);
    if ((flags & OpenFlags.TRUNCATE) != 0) {
      opened(request, truncatingOpens.open(request, flags & PASSED_FLAGS), null, reply);
      return;
    }
    try (var early =
            (flags & OpenFlags.ACCESS_MODE) == OpenFlags.READ_ONLY ? checks.start(request) : null;
        var file =
            (flags & FOR_EXECUTION) != 0 ? openToExecute(request) : openEvenIfAppendOnly(request)) {
      var handle = mount.handles().add(request, request.node(), file, flags);
      opened(request, handle, early == null ? null : early.awaitFor(handle, file.stat()), reply);
    }
  }

  private Located openEvenIfAppendOnly(Request request) throws ErrnoException {
    int flags = request.u32(0);
    try {
      return mount.resolver().open(request, flags & PASSED_FLAGS);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EPERM) || (flags & OpenFlags.APPEND) == 0) {
        throw e;
      }
      return mount.resolver().open(request, flags & (PASSED_FLAGS | OpenFlags.APPEND));
    }
  }

  /** Opens the file as the server if the caller may run it but not read it. */
  private Located openToExecute(Request request) throws ErrnoException {
    Located readable;
    try {
      readable = mount.resolver().open(request, OpenFlags.READ_ONLY);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EACCES)) {
        throw e;
      }
      try (var file = mount.resolver().locateToOpen(request)) {
        mount.permissions().require(request, file, Attributes.EXECUTE);
        return Located.of(
            mount
                .impersonation()
                .callAsServerOrOwner(file::stat, () -> file.reopen(OpenFlags.READ_ONLY)));
      }
    }
    try (readable) {
      mount.permissions().require(request, readable, Attributes.EXECUTE);
      return new Located(new Descriptor(readable.descriptor().release()), readable.stat());
    }
  }

  private void create(Request request, Reply reply) throws ErrnoException {
    var name = request.name(CREATE_NAME_OFFSET);
    try (var parent = mount.resolver().locate(request)) {
      boolean madeEarlier = mount.beginCreation(request, parent, name);
      int mode = Umask.apply(parent, request.u32(4), request.u32(8));
      var made = madeEarlier ? null : createNew(request, parent, name, mode);
      try (var file = made != null ? made : openExisting(request, parent, name, madeEarlier)) {
        entered(request, parent, name, file, reply);
      }
    }
  }

  /** Null if another has made the file since the kernel looked, and the caller does not mind. */
  private @Nullable Located createNew(Request request, Located parent, Name name, int mode)
      throws ErrnoException {
    int flags = (request.u32(0) & PASSED_FLAGS) | OpenFlags.CREATE | OpenFlags.EXCLUSIVE;
    try {
      return Located.of(
          mount
              .impersonation()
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
    int flags = request.u32(0) & PASSED_FLAGS;
    try (var file = mount.child(request, parent, name)) {
      // The kernel then looks again, and sends an OPEN.
      if (!file.stat().isRegular() || (!madeEarlier && mount.impersonation().isForeign(request))) {
        throw new ErrnoException(Errno.ESTALE);
      }
      if (madeEarlier) {
        return Located.of(mount.impersonation().call(request, () -> openAsCreator(file, flags)));
      }
      return (request.u32(0) & OpenFlags.TRUNCATE) == 0
          ? Located.of(mount.impersonation().call(request, () -> file.reopen(flags)))
          : truncatingOpens.reopen(request, file, flags);
    }
  }

  /**
   * Whoever creates a file may write it whatever its mode, as Git does with its read-only objects.
   */
  private static Descriptor openAsCreator(Located file, int flags) throws ErrnoException {
    int mode = file.stat().mode() & ~Stat.TYPE_MASK;
    if ((mode & 0600) == 0600) {
      return file.reopen(flags);
    }
    Attributes.setMode(file.fd(), mode | 0600);
    try {
      return file.reopen(flags);
    } finally {
      Attributes.setMode(file.fd(), mode);
    }
  }

  private void createNameless(Request request, Reply reply) throws ErrnoException {
    int flags = (request.u32(0) & (PASSED_FLAGS | OpenFlags.EXCLUSIVE)) | OpenFlags.TEMPORARY;
    try (var parent = mount.resolver().locate(request)) {
      int mode = Umask.apply(parent, request.u32(4), request.u32(8));
      try (var file =
          Located.of(
              mount
                  .impersonation()
                  .call(request, () -> Directories.open(parent.fd(), Name.DOT, flags, mode)))) {
        entered(request, parent, null, file, reply);
      }
    }
  }

  private void entered(
      Request request, Located parent, @Nullable Name name, Located file, Reply reply)
      throws ErrnoException {
    var stat = mount.writeBack().statDrained(() -> Stat.of(file.fd()));
    long node = mount.entries().enter(request, parent, name, stat, reply);
    opened(request, mount.handles().add(request, node, file, request.u32(0)), null, reply);
  }

  private void opened(Request request, Handle handle, CachedFile.@Nullable Check early, Reply reply)
      throws ErrnoException {
    try {
      reply.opened(handle.id, kernelCache.revalidateAtOpen(request, handle, early));
    } catch (ErrnoException e) {
      mount.handles().remove(handle);
      throw e;
    }
    mount.retries().finished(request);
  }
}
