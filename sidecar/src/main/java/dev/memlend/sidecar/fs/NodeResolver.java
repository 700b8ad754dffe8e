package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Finds a node's file on the volume, by the names that it was seen under. If they now lead to
 * another file the answer is ESTALE, on which the kernel looks the whole path up again and repeats
 * the call, once.
 *
 * <p>Finding a file grants nothing. A caller's right to pass a folder is judged at each LOOKUP in
 * it, and its right to the file by the call that is then made as that caller.
 */
final class NodeResolver implements AutoCloseable {
  /** The most names in a walk, as a rule. So many always fit in a path. */
  static final int MAX_NAMES = 16;

  private static final int MAX_STEPS = 2048;
  private static final int MAX_ATTEMPTS = 8;

  private final int root;
  private final NodeTable nodes;
  private final Handles handles;
  private final StaleRetryTracker retries;
  private final Impersonation impersonation;
  private final PinnedFolders folders = new PinnedFolders();
  private final AtomicLong renames = new AtomicLong();

  NodeResolver(
      int root,
      NodeTable nodes,
      Handles handles,
      StaleRetryTracker retries,
      Impersonation impersonation) {
    this.root = root;
    this.nodes = nodes;
    this.handles = handles;
    this.retries = retries;
    this.impersonation = impersonation;
  }

  PinnedFolders folders() {
    return folders;
  }

  /** For the server's own work. */
  Located locate(long node) throws ErrnoException {
    return locate(null, node, /* evenIfNameless= */ true);
  }

  /** The request's node. A file that has lost its names is still found while it is open. */
  Located locate(Request caller) throws ErrnoException {
    return locate(caller, caller.node());
  }

  Located locate(Request caller, long node) throws ErrnoException {
    return locate(caller, node, /* evenIfNameless= */ true);
  }

  /**
   * A first attempt may have come by a cached name, and must not get a file that has since been
   * replaced.
   */
  Located locateToOpen(Request caller) throws ErrnoException {
    return locate(caller, caller.node(), retries.isReopening(caller));
  }

  /**
   * Null if that name leads elsewhere. Unlike the others, it counts as no attempt of the caller's.
   */
  @Nullable Located locateByNewestName(Request caller) throws ErrnoException {
    return walk(caller, caller.node(), OpenFlags.PATH);
  }

  /** Opens the file as the caller. */
  Located open(Request caller, int flags) throws ErrnoException {
    try {
      // NFS asks its server about the last name of a path only in a real open. A FIFO put in the
      // file's place must not block.
      var direct = walk(caller, caller.node(), flags | OpenFlags.NONBLOCK);
      if (direct != null) {
        return direct;
      }
    } catch (ErrnoException _) {
      // The next steps tell whether that was the path's fault or the file's.
    }
    try (var file = locateToOpen(caller)) {
      return Located.of(impersonation.call(caller, () -> file.reopen(flags)));
    }
  }

  /** Call it after a rename on the volume, and before the old name leaves the node table. */
  void noteRename() {
    renames.incrementAndGet();
  }

  private Located locate(@Nullable Request caller, long node, boolean evenIfNameless)
      throws ErrnoException {
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      long renamesBefore = renames.get();
      Located found = null;
      try {
        found = walk(caller, node, OpenFlags.PATH);
      } catch (ErrnoException e) {
        if (e.is(Errno.EACCES) && caller != null) {
          requireFreshLookups(caller, node);
        }
      }
      if (found == null) {
        found = new Search(caller, evenIfNameless).find(node);
      }
      if (found != null) {
        return found;
      }
      if (renames.get() == renamesBefore && attempt > 0) {
        break;
      }
    }
    throw new ErrnoException(Errno.ESTALE);
  }

  /**
   * The caller may not pass some folder above the node. Either it works beneath that folder, which
   * is allowed, or it came by names that were cached while the folder was open to all. A second
   * attempt comes by none.
   */
  private void requireFreshLookups(Request caller, long node) throws ErrnoException {
    boolean repeatable =
        switch (caller.op()) {
          case OPEN,
              OPENDIR,
              CREATE,
              TMPFILE,
              MKDIR,
              SYMLINK,
              LINK,
              UNLINK,
              RMDIR,
              RENAME,
              RENAME2 ->
              true;
          // The kernel repeats neither a bind nor a call on a descriptor.
          case MKNOD -> (caller.u32(0) & Stat.TYPE_MASK) != Stat.SOCKET;
          case SETATTR, SETXATTR, REMOVEXATTR ->
              handles.ofNode(node) == null && nodes.identity(node).type() != Stat.FIFO;
          default -> false;
        };
    if (repeatable && !retries.claimRetry(caller)) {
      throw new ErrnoException(Errno.ESTALE);
    }
  }

  /** The quick way: one call, by the newest names. */
  private @Nullable Located walk(@Nullable Request caller, long node, int flags)
      throws ErrnoException {
    var route = nodes.routeTo(node, folders::isStart);
    if (route == null) {
      return null;
    }
    try (var pinned = route.start() == NodeTable.ROOT ? null : folders.duplicate(route.start())) {
      if (pinned == null && route.start() != NodeTable.ROOT) {
        return null;
      }
      int start = pinned == null ? root : pinned.fd();
      if (route.names() == 0 && flags == OpenFlags.PATH) {
        return Located.of(new Descriptor(Io.duplicate(start)));
      }
      var found = openIfSame(caller, start, route.path(), flags, node);
      if (found != null && flags == OpenFlags.PATH && route.names() > MAX_NAMES) {
        pinIfFolder(node, found);
      }
      return found;
    }
  }

  private void pinIfFolder(long node, Located file) {
    var identity = nodes.identityOrNull(node);
    try {
      if (identity != null && file.stat().isDirectory() && !identity.isByName()) {
        folders.pin(node, new Descriptor(Io.duplicate(file.fd())), /* nameMayBeCached= */ true);
      }
    } catch (ErrnoException _) {
      // Out of descriptors. It only saves time.
    }
  }

  private @Nullable Located openIfSame(
      @Nullable Request caller, int directory, Name path, int flags, long node)
      throws ErrnoException {
    var identity = nodes.identity(node);
    Action<Located> open = () -> Located.of(Directories.openBeneath(directory, path, flags));
    var found = caller == null ? open.run() : impersonation.call(caller, open);
    if (identity.matches(found.stat().identity())) {
      return found;
    }
    found.close();
    return null;
  }

  @Override
  public void close() {
    folders.close();
  }

  /**
   * The slow way: one directory at a time, under every known name, as whoever may pass it. Outside
   * renames can make cycles, hence the limit.
   */
  private final class Search {
    private final @Nullable Request caller;
    private final boolean evenIfNameless;
    private int steps;

    Search(@Nullable Request caller, boolean evenIfNameless) {
      this.caller = caller;
      this.evenIfNameless = evenIfNameless;
    }

    @Nullable Located find(long node) throws ErrnoException {
      var pinned = pinned(node);
      if (pinned != null) {
        return Located.of(pinned);
      }
      boolean isGoal = steps == 0;
      for (var link : nodes.links(node)) {
        var found = steps++ < MAX_STEPS ? follow(link, node) : null;
        if (found != null) {
          if (isGoal && steps > MAX_NAMES) {
            pinIfFolder(node, found);
          }
          return found;
        }
      }
      return null;
    }

    private @Nullable Descriptor pinned(long node) throws ErrnoException {
      if (node == NodeTable.ROOT) {
        return new Descriptor(Io.duplicate(root));
      }
      var folder = evenIfNameless || folders.isStart(node) ? folders.duplicate(node) : null;
      if (folder != null || !evenIfNameless) {
        return folder;
      }
      var open = handles.duplicateAny(node);
      return open != null ? open : retries.duplicatePin(node);
    }

    private @Nullable Located follow(Link link, long node) throws ErrnoException {
      try (var parent = find(link.parent())) {
        return parent == null ? null : pass(parent, link.name(), node);
      } catch (ErrnoException e) {
        if (e.is(Errno.ENOENT) || e.is(Errno.ESTALE)) {
          return null;
        }
        throw e;
      }
    }

    private @Nullable Located pass(Located parent, Name name, long node) throws ErrnoException {
      try {
        return openIfSame(caller, parent.fd(), name, OpenFlags.PATH, node);
      } catch (ErrnoException e) {
        if (!e.is(Errno.EACCES)) {
          throw e;
        }
      }
      return impersonation.<@Nullable Located>callAsServerOrOwner(
          parent::stat, () -> openIfSame(null, parent.fd(), name, OpenFlags.PATH, node));
    }
  }
}
