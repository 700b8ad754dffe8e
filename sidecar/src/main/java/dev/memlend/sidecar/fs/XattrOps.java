package dev.memlend.sidecar.fs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import java.lang.foreign.MemorySegment;
import java.util.Map;

/** The requests for extended attributes, among them POSIX ACLs. */
final class XattrOps {
  private static final int NAME_OFFSET = 8;
  private static final int MAX_VALUE_BYTES = 64 * 1024;
  private static final String ACL_PREFIX = "system.posix_acl_";

  /**
   * An ACL's first entry is the owner's: {@code | 0 version u32 | 4 tag u16 | 6 bits u16 |},
   * little-endian.
   */
  private static final int ACL_OWNER_BITS_OFFSET = 6;

  private final MountContext mount;
  private final KernelCache kernelCache;
  private final UnsearchableFolders unsearchable;

  @FunctionalInterface
  private interface Query {
    int into(int fd, MemorySegment buffer) throws ErrnoException;
  }

  XattrOps(MountContext mount, KernelCache kernelCache) {
    this.kernelCache = kernelCache;
    unsearchable = new UnsearchableFolders(mount);
    this.mount = mount;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.GETXATTR, this::get);
    handlers.put(Op.LISTXATTR, (request, reply) -> query(request, reply, Attributes::listExtended));
    handlers.put(Op.SETXATTR, this::set);
    handlers.put(Op.REMOVEXATTR, this::remove);
  }

  static Name nameOf(Request request) {
    return request.name(request.op() == Op.REMOVEXATTR ? 0 : NAME_OFFSET);
  }

  private void get(Request request, Reply reply) throws ErrnoException {
    var name = nameOf(request);
    try {
      query(request, reply, (fd, buffer) -> Attributes.getExtended(fd, name, buffer));
    } catch (ErrnoException e) {
      // Under an older node plugin the kernel asks for ACLs to check access, and any error but this
      // one would fail the caller's open.
      boolean noAcl =
          name.latin1().startsWith(ACL_PREFIX) && (e.is(Errno.EOPNOTSUPP) || e.is(Errno.ESTALE));
      throw noAcl ? new ErrnoException(Errno.ENODATA) : e;
    }
  }

  /** A size of 0 asks how much room the answer needs. */
  private void query(Request request, Reply reply, Query query) throws ErrnoException {
    int size = Math.min(request.u32(0), MAX_VALUE_BYTES);
    int length = 0;
    try (var file = mount.resolver().locate(request)) {
      length = mount.impersonation().call(request, () -> query.into(file.fd(), reply.space(size)));
    } catch (ErrnoException e) {
      // A removed file has none.
      var _ = mount.lastAttributes(request, e);
      if (request.op() == Op.GETXATTR) {
        throw new ErrnoException(Errno.ENODATA);
      }
    }
    if (size == 0) {
      reply.u32(length).u32(0);
    } else {
      reply.advance(length);
    }
  }

  private void set(Request request, Reply reply) throws ErrnoException {
    var name = nameOf(request);
    var value = request.data(NAME_OFFSET + name.length() + 1, request.u32(0));
    try (var file = mount.resolver().locate(request)) {
      int mode =
          name.equals(Attributes.ACCESS_ACL)
                  && value.byteSize() >= ACL_OWNER_BITS_OFFSET + Short.BYTES
              ? value.get(JAVA_BYTE, ACL_OWNER_BITS_OFFSET) << 6
              : file.stat().mode();
      unsearchable.beforeChange(request, file, mode);
      change(
          request,
          file,
          name,
          () -> Attributes.setExtended(file.fd(), name, value, request.u32(4)));
      unsearchable.afterChange(request, file, mode);
    }
  }

  private void remove(Request request, Reply reply) throws ErrnoException {
    var name = nameOf(request);
    try (var file = mount.resolver().locate(request)) {
      change(request, file, name, () -> Attributes.removeExtended(file.fd(), name));
    }
  }

  private void change(Request request, Located file, Name name, Action.Step change)
      throws ErrnoException {
    boolean exists =
        mount.impersonation().call(request, () -> Attributes.hasExtended(file.fd(), name));
    if (mount.intents().isPending(request, exists ? 1 : 0)) {
      mount.files().change(file, () -> mount.impersonation().run(request, change));
    }
    // An ACL changes the mode.
    if (name.latin1().startsWith("system.")) {
      mount.entries().aclChanged(request.node());
      kernelCache.invalidateAttributes(request.node());
    }
  }
}
