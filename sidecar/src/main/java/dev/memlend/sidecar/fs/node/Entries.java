package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import org.jspecify.annotations.Nullable;

/** Gives the kernel a node for a name, and decides whether it may cache that name. */
public final class Entries {
  private final PublicFolders publicFolders = new PublicFolders();
  private final NodeTable nodes;
  private final Handles handles;
  private final PinnedFolders folders;
  private final Permissions permissions;
  private final ReportedAttributes reported;
  private final boolean hasOneUser;

  public Entries(
      NodeTable nodes,
      Handles handles,
      PinnedFolders folders,
      Permissions permissions,
      ReportedAttributes reported,
      boolean hasOneUser) {
    this.nodes = nodes;
    this.handles = handles;
    this.folders = folders;
    this.permissions = permissions;
    this.reported = reported;
    this.hasOneUser = hasOneUser;
  }

  /** For a file in the call's folder, which has no name if it is a temporary one. */
  public Result.Entry enter(Call call, Located<?> parent, @Nullable Name name, Stat stat)
      throws ErrnoException {
    if (name == null) {
      long node = nodes.lookedUp(stat, null);
      return new Result.Entry(node, reported.of(node, stat), /* cacheName= */ true);
    }
    var link = new Link(call.node(), name);
    var identity = identify(parent, link, stat);
    boolean servedByKernel = identity.type() == Stat.FIFO || identity.type() == Stat.SOCKET;
    if (servedByKernel && !mayJoin(call, parent, name, stat)) {
      identity = identity.isolated();
    }
    boolean isPublic = hasOneUser || (!servedByKernel && mayCacheNamesIn(link.parent(), parent));
    retireIfOutdated(stat);
    long node = nodes.lookedUp(stat.withIdentity(identity), link);
    boolean pinned =
        stat.isDirectory() && !identity.isByName() && pinIfDeep(call, parent, name, node);
    return new Result.Entry(node, reported.of(node, stat), isPublic && !pinned);
  }

  /** The kernel gives a cached name, or its absence, to any user. */
  public boolean mayCacheNamesIn(long node, Located<?> folder) throws ErrnoException {
    return hasOneUser || publicFolders.contains(node, folder);
  }

  /** A deferred handle must not get the size or the pages of another version. */
  private void retireIfOutdated(Stat stat) throws ErrnoException {
    long node =
        stat.isRegular() && handles.size() > 0 ? nodes.find(stat.identity()) : NodeTable.NO_NODE;
    var shown = handles.deferredVersionOf(node);
    if (shown != null && shown.digest() != stat.digest()) {
      handles.retire(node, nodes);
    }
  }

  /** What the node of the file under that name is known by. */
  public static Identity identify(Located<?> parent, Link link, Stat stat) throws ErrnoException {
    int device = stat.identity().device();
    return stat.isDirectory()
            && device == parent.stat().identity().device()
            && parent.file().traits().kind().isBucket()
        ? Identity.ofFolderNamed(device, link.parent(), link.name())
        : stat.identity();
  }

  public void aclChanged(long node) {
    publicFolders.forget(node);
  }

  public void forget(long node, long count) {
    if (nodes.forget(node, count)) {
      folders.release(node);
    }
  }

  /**
   * The kernel opens a FIFO and connects to a socket without asking. So a caller who may not write
   * to one gets a node of its own, on which it meets nobody who may.
   */
  private boolean mayJoin(Call call, Located<?> parent, Name name, Stat stat)
      throws ErrnoException {
    if (call.operation() instanceof MakeNode || call.uid() == stat.uid()) {
      return true;
    }
    try (var found = parent.file().find(call, name)) {
      return permissions.allows(call, found, Access.WRITE);
    }
  }

  /** Returns whether the folder is pinned. */
  private boolean pinIfDeep(Call call, Located<?> parent, Name name, long node) {
    var route = nodes.routeTo(node, folders::isPinned);
    if (route != null && route.names() >= NodeResolver.MAX_NAMES) {
      try (var folder = parent.file().find(call, name)) {
        if (nodes.identity(node).matches(folder.stat().identity())) {
          folders.pin(node, folder.file(), /* nameMayBeCached= */ false);
        }
      } catch (ErrnoException _) {
        // It only saves time.
      }
    }
    return folders.isPinned(node);
  }
}
