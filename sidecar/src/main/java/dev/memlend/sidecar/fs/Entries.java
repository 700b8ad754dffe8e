package dev.memlend.sidecar.fs;

import dev.memlend.linux.Attributes;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import org.jspecify.annotations.Nullable;

/** Gives the kernel a node for a name, and decides whether it may cache that name. */
final class Entries {
  private final NodeTable nodes;
  private final PinnedFolders folders;
  private final CachedFiles files;
  private final Permissions permissions;
  private final ReportedAttributes shown;
  private final PublicFolders publicFolders = new PublicFolders();

  Entries(
      NodeTable nodes,
      PinnedFolders folders,
      CachedFiles files,
      Permissions permissions,
      ReportedAttributes shown) {
    this.nodes = nodes;
    this.folders = folders;
    this.files = files;
    this.permissions = permissions;
    this.shown = shown;
  }

  /** For a file in the request's folder, which has no name if it is a temporary one. */
  long enter(Request request, Located parent, @Nullable Name name, Stat stat, Reply reply)
      throws ErrnoException {
    if (name == null) {
      long node = nodes.lookedUp(stat, null);
      reply.entry(node, shown.of(node, stat), /* cacheName= */ true);
      return node;
    }
    var link = new Link(request.node(), name);
    var identity = identify(parent, link, stat);
    boolean servedByKernel = identity.type() == Stat.FIFO || identity.type() == Stat.SOCKET;
    if (servedByKernel && !mayJoin(request, parent, name, stat)) {
      identity = identity.isolated();
    }
    boolean isPublic =
        permissions.impersonation().servesOneUser()
            || (!servedByKernel && publicFolders.contains(link.parent(), parent));
    long node = nodes.lookedUp(stat.withIdentity(identity), link);
    boolean pinned =
        stat.isDirectory() && !identity.isByName() && pinIfDeep(request, parent, name, node);
    reply.entry(node, shown.of(node, stat), isPublic && !pinned);
    return node;
  }

  /** What the node of the file under that name is known by. */
  Identity identify(Located parent, Link link, Stat stat) throws ErrnoException {
    int device = stat.identity().device();
    return stat.isDirectory()
            && device == parent.stat().identity().device()
            && files.kindOf(parent.fd(), parent.stat()).isBucket()
        ? Identity.ofFolderNamed(device, link.parent(), link.name())
        : stat.identity();
  }

  void aclChanged(long node) {
    publicFolders.forget(node);
  }

  void forget(long node, long count) {
    if (nodes.forget(node, count)) {
      folders.release(node);
    }
  }

  /**
   * The kernel opens a FIFO and connects to a socket without asking. So a caller who may not write
   * to one gets a node of its own, on which it meets nobody who may.
   */
  private boolean mayJoin(Request request, Located parent, Name name, Stat stat)
      throws ErrnoException {
    if (request.op() == Op.MKNOD || request.uid() == stat.uid()) {
      return true;
    }
    try (var file = parent.child(permissions.impersonation(), request, name)) {
      return permissions.allows(request, file, Attributes.WRITE);
    }
  }

  /** Returns whether the folder is pinned. */
  private boolean pinIfDeep(Request request, Located parent, Name name, long node) {
    var route = nodes.routeTo(node, folders::isPinned);
    if (route != null && route.names() >= NodeResolver.MAX_NAMES) {
      try (var folder = parent.child(permissions.impersonation(), request, name)) {
        if (nodes.identity(node).matches(folder.stat().identity())) {
          folders.pin(node, folder.descriptor(), /* nameMayBeCached= */ false);
        }
      } catch (ErrnoException _) {
        // It only saves time.
      }
    }
    return folders.isPinned(node);
  }
}
