package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Link;

/**
 * A server that is not root acts on the volume as itself, also for other users: kubelet, or a debug
 * container. They must not get its rights, so their requests pass the mode bits first.
 */
final class ForeignCallers {
  private static final int CHANGE_NAMES = Attributes.WRITE | Attributes.EXECUTE;

  private final MountContext mount;

  ForeignCallers(MountContext mount) {
    this.mount = mount;
  }

  Handler guard(Handler handler) {
    return (request, reply) -> {
      if (mount.impersonation().isForeign(request)) {
        check(request);
      }
      handler.handle(request, reply);
    };
  }

  /** Requests on an open file were judged at its open. ACCESS and SETATTR check for themselves. */
  private void check(Request request) throws ErrnoException {
    switch (request.op()) {
      case LOOKUP -> require(request, request.node(), Attributes.EXECUTE);
      case OPEN -> require(request, request.node(), OpenOps.accessOf(request));
      case OPENDIR -> require(request, request.node(), Attributes.READ);
      case CREATE, TMPFILE, MKNOD, MKDIR, SYMLINK -> require(request, request.node(), CHANGE_NAMES);
      case LINK -> checkLink(request);
      case UNLINK, RMDIR ->
          checkRemoval(request, new Link(request.node(), request.name(0)), request.node());
      case RENAME, RENAME2 -> {
        var rename = Rename.of(request);
        checkRemoval(request, rename.source(), rename.target().parent());
        checkRemoval(
            request,
            rename.target(),
            (rename.isExchange() ? rename.source() : rename.target()).parent());
      }
      case GETXATTR -> {
        if (XattrOps.nameOf(request).latin1().startsWith("user.")) {
          require(request, request.node(), Attributes.READ);
        }
      }
      case SETXATTR, REMOVEXATTR -> checkXattrChange(request);
      default -> {}
    }
  }

  private void require(Request request, long node, int access) throws ErrnoException {
    try (var file = mount.resolver().locate(request, node)) {
      mount.permissions().requireByMode(request, file, access);
    }
  }

  private void checkLink(Request request) throws ErrnoException {
    require(request, request.node(), CHANGE_NAMES);
    try (var file = mount.resolver().locate(request, request.u64(0))) {
      if (!mount.permissions().modeBitsOf(request, file).owns(file.stat())
          && !mount.permissions().allows(request, file, Attributes.READ | Attributes.WRITE)) {
        throw new ErrnoException(Errno.EPERM);
      }
    }
  }

  private void checkRemoval(Request request, Link link, long newParent) throws ErrnoException {
    try (var folder = mount.resolver().locate(request, link.parent())) {
      mount.permissions().requireByMode(request, folder, CHANGE_NAMES);
      var stat = Stat.atOrNull(folder.fd(), link.name());
      if (stat != null
          && !mount.permissions().modeBitsOf(request, folder).mayRemove(folder.stat(), stat)) {
        throw new ErrnoException(Errno.EPERM);
      }
      // A folder's own entry for its parent changes.
      if (stat != null && stat.isDirectory() && newParent != link.parent()) {
        try (var moved = mount.child(request, folder, link.name())) {
          mount.permissions().requireByMode(request, moved, Attributes.WRITE);
        }
      }
    }
  }

  private void checkXattrChange(Request request) throws ErrnoException {
    try (var file = mount.resolver().locate(request)) {
      boolean ordinary = XattrOps.nameOf(request).latin1().startsWith("user.");
      boolean sticky = file.stat().isDirectory() && (file.stat().mode() & Stat.STICKY) != 0;
      if ((!ordinary || sticky)
          && !mount.permissions().modeBitsOf(request, file).owns(file.stat())) {
        throw new ErrnoException(Errno.EPERM);
      }
      if (ordinary) {
        mount.permissions().requireByMode(request, file, Attributes.WRITE);
      }
    }
  }
}
