package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Attributes;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Name;
import java.lang.foreign.MemorySegment;
import java.util.Map;

/** The requests for extended attributes, among them POSIX ACLs. */
final class XattrOps {
  private static final int NAME_OFFSET = 8;
  private static final int MAX_VALUE_BYTES = 64 * 1024;
  private static final String ACL_PREFIX = "system.posix_acl_";

  private final Tree tree;

  @FunctionalInterface
  private interface Query {
    int into(int fd, MemorySegment buffer) throws ErrnoException;
  }

  XattrOps(Tree tree) {
    this.tree = tree;
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.GETXATTR, this::get);
    handlers.put(Op.LISTXATTR, (request, reply) -> query(request, reply, Attributes::listExtended));
    handlers.put(Op.SETXATTR, this::set);
    handlers.put(Op.REMOVEXATTR, this::remove);
  }

  private void get(Request request, Reply reply) throws ErrnoException {
    var name = request.name(NAME_OFFSET);
    try {
      query(request, reply, (fd, buffer) -> Attributes.getExtended(fd, name, buffer));
    } catch (ErrnoException e) {
      // The kernel asks for ACLs to check access, and any error but this one would fail the
      // caller's open.
      boolean noAcl =
          name.latin1().startsWith(ACL_PREFIX) && (e.is(Errno.EOPNOTSUPP) || e.is(Errno.ESTALE));
      throw noAcl ? new ErrnoException(Errno.ENODATA) : e;
    }
  }

  /** A size of 0 asks how much room the answer needs. */
  private void query(Request request, Reply reply, Query query) throws ErrnoException {
    int size = Math.min(request.u32(0), MAX_VALUE_BYTES);
    try (var file = tree.origin().locate(request.node())) {
      int length =
          tree.impersonation().call(request, () -> query.into(file.fd(), reply.space(size)));
      if (size == 0) {
        reply.u32(length).u32(0);
      } else {
        reply.advance(length);
      }
    }
  }

  private void set(Request request, Reply reply) throws ErrnoException {
    var name = request.name(NAME_OFFSET);
    var value = request.data(NAME_OFFSET + name.length() + 1, request.u32(0));
    try (var file = tree.origin().locate(request.node())) {
      change(
          request,
          file,
          name,
          () -> Attributes.setExtended(file.fd(), name, value, request.u32(4)));
    }
  }

  private void remove(Request request, Reply reply) throws ErrnoException {
    var name = request.name(0);
    try (var file = tree.origin().locate(request.node())) {
      change(request, file, name, () -> Attributes.removeExtended(file.fd(), name));
    }
  }

  private void change(Request request, Located file, Name name, Action.Step change)
      throws ErrnoException {
    if (tree.intents().isPending(request, Attributes.hasExtended(file.fd(), name) ? 1 : 0)) {
      tree.files().change(request.node(), file, () -> tree.impersonation().run(request, change));
    }
  }
}
