package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.Lookup;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.RemoveXattr;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.node.Permissions;
import dev.memlend.sidecar.recovery.Link;

/**
 * A server that is not root acts on the volume as itself, also for other users: kubelet, or a debug
 * container. They must not get its rights, so their calls pass the mode bits first.
 */
final class ForeignCallers {
  private static final int CHANGE_NAMES = Access.WRITE | Access.EXECUTE;

  private final MountContext mount;
  private final Permissions permissions;

  ForeignCallers(MountContext mount) {
    this.mount = mount;
    permissions = mount.permissions();
  }

  /** Calls on an open file were judged at its open. {@link AttributeOps} checks its own. */
  void check(Call call) throws ErrnoException {
    if (!mount.backend().isForeign(call)) {
      return;
    }
    switch (call.operation()) {
      case Lookup _ -> require(call, Access.EXECUTE);
      case Open open -> require(call, open.access());
      case OpenFolder _ -> require(call, Access.READ);
      case Create _, CreateTemporary _, MakeNode _, MakeFolder _, MakeSymlink _ ->
          require(call, CHANGE_NAMES);
      case MakeLink link -> checkLink(call, link.existingNode());
      case Remove remove -> checkRemoval(call, new Link(call.node(), remove.name()), call.node());
      case Rename rename -> {
        var replacement = rename.isExchange() ? rename.source() : rename.target();
        checkRemoval(call, rename.source(), rename.target().parent());
        checkRemoval(call, rename.target(), replacement.parent());
      }
      case GetXattr get when isOrdinary(get.name()) -> require(call, Access.READ);
      case SetXattr set -> checkXattrChange(call, set.name());
      case RemoveXattr remove -> checkXattrChange(call, remove.name());
      default -> {}
    }
  }

  private void require(Call call, int access) throws ErrnoException {
    try (var file = mount.resolver().locate(call)) {
      permissions.requireByMode(call, file, access);
    }
  }

  private void checkLink(Call call, long existingNode) throws ErrnoException {
    require(call, CHANGE_NAMES);
    try (var file = mount.resolver().locate(call, existingNode)) {
      if (!permissions.modeBitsOf(call, file).owns(file.stat())
          && !permissions.allows(call, file, Access.READ | Access.WRITE)) {
        throw new ErrnoException(Errno.EPERM);
      }
    }
  }

  private void checkRemoval(Call call, Link link, long newParent) throws ErrnoException {
    try (var folder = mount.resolver().locate(call, link.parent())) {
      permissions.requireByMode(call, folder, CHANGE_NAMES);
      var stat = mount.statOrNull(call, folder, link.name());
      if (stat != null && !permissions.modeBitsOf(call, folder).mayRemove(folder.stat(), stat)) {
        throw new ErrnoException(Errno.EPERM);
      }
      // A folder's own entry for its parent changes.
      if (stat != null && stat.isDirectory() && newParent != link.parent()) {
        try (var moved = folder.file().find(call, link.name())) {
          permissions.requireByMode(call, moved, Access.WRITE);
        }
      }
    }
  }

  private void checkXattrChange(Call call, Name name) throws ErrnoException {
    try (var file = mount.resolver().locate(call)) {
      boolean sticky = file.stat().isDirectory() && (file.stat().mode() & Stat.STICKY) != 0;
      if ((!isOrdinary(name) || sticky) && !permissions.modeBitsOf(call, file).owns(file.stat())) {
        throw new ErrnoException(Errno.EPERM);
      }
      if (isOrdinary(name)) {
        permissions.requireByMode(call, file, Access.WRITE);
      }
    }
  }

  private static boolean isOrdinary(Name xattr) {
    return xattr.latin1().startsWith("user.");
  }
}
