package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Create;
import dev.memlend.sidecar.fs.api.Operation.CreateTemporary;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.Open;
import dev.memlend.sidecar.fs.api.Operation.OpenFolder;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.RemoveXattr;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Finds a node's file on the volume, by the names that it was seen under. If they now lead to
 * another file the answer is ESTALE, on which the kernel looks the whole path up again and repeats
 * the call, once.
 *
 * <p>Finding a file grants nothing. A caller's right to pass a folder is judged at each lookup in
 * it, and its right to the file by the call that is then made as that caller.
 */
public final class NodeResolver implements AutoCloseable {
  /** The most names in a walk, as a rule. So many always fit in a path. */
  static final int MAX_NAMES = 16;

  private static final int MAX_STEPS = 2048;
  private static final int MAX_ATTEMPTS = 8;

  private final Backend backend;
  private final NodeTable nodes;
  private final Handles handles;
  private final StaleRetryTracker retries;
  private final PinnedFolders folders = new PinnedFolders();
  private final AtomicLong renames = new AtomicLong();

  public NodeResolver(
      Backend backend, NodeTable nodes, Handles handles, StaleRetryTracker retries) {
    this.backend = backend;
    this.nodes = nodes;
    this.handles = handles;
    this.retries = retries;
  }

  public PinnedFolders folders() {
    return folders;
  }

  public Located<FileRef> locate(Call call) throws ErrnoException {
    return locate(call, call.node());
  }

  /** A file that has lost its names is still found while it is open. */
  public Located<FileRef> locate(Caller caller, long node) throws ErrnoException {
    return locate(caller, node, /* evenIfNameless= */ true);
  }

  /** A first attempt may have come by a cached name, and must not get a file since replaced. */
  public Located<FileRef> locateToOpen(Call call) throws ErrnoException {
    return locate(call, call.node(), retries.isReopening(call));
  }

  /**
   * The quick way: one call, by the newest names. Null if they lead elsewhere. Unlike the others,
   * it counts as no attempt of the caller's.
   */
  public @Nullable Located<FileRef> locateByNewestName(Caller caller, long node)
      throws ErrnoException {
    var route = nodes.routeTo(node, folders::isStart);
    try (var start = route == null ? null : startOf(route)) {
      if (route == null || start == null) {
        return null;
      }
      if (route.names() == 0) {
        return Located.of(start.retain());
      }
      var found = ifSame(nodes.identity(node), start.find(caller, route.path()));
      if (found != null && route.names() > MAX_NAMES) {
        pinIfFolder(node, found);
      }
      return found;
    }
  }

  /** Opens the call's file as the caller. */
  public Located<OpenFile> open(Call call, int flags) throws ErrnoException {
    var route = nodes.routeTo(call.node(), folders::isStart);
    try (var start = route == null ? null : startOf(route)) {
      if (route != null && start != null) {
        var opened = ifSame(nodes.identity(call.node()), start.openAt(call, route.path(), flags));
        if (opened != null) {
          return opened;
        }
      }
    } catch (ErrnoException _) {
      // The next steps tell whether that was the path's fault or the file's.
    }
    try (var found = locateToOpen(call)) {
      return Located.of(found.file().open(call, flags));
    }
  }

  /** Call it after a rename on the volume, and before the old name leaves the node table. */
  public void noteRename() {
    renames.incrementAndGet();
  }

  private Located<FileRef> locate(Caller caller, long node, boolean evenIfNameless)
      throws ErrnoException {
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      long renamesBefore = renames.get();
      Located<FileRef> found = null;
      try {
        found = locateByNewestName(caller, node);
      } catch (ErrnoException e) {
        if (e.is(Errno.EACCES) && caller instanceof Call call) {
          requireFreshLookups(call, node);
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
  private void requireFreshLookups(Call call, long node) throws ErrnoException {
    boolean repeatable =
        switch (call.operation()) {
          case Open _, OpenFolder _, Create _, CreateTemporary _ -> true;
          case MakeFolder _, MakeSymlink _, MakeLink _, Remove _, Rename _ -> true;
          // The kernel repeats neither a bind nor a call on a descriptor.
          case MakeNode made -> (made.mode() & Stat.TYPE_MASK) != Stat.SOCKET;
          case SetAttributes _, SetXattr _, RemoveXattr _ ->
              handles.ofNode(node) == null && nodes.identity(node).type() != Stat.FIFO;
          default -> false;
        };
    if (repeatable && !retries.claimRetry(call)) {
      throw new ErrnoException(Errno.ESTALE);
    }
  }

  private @Nullable FileRef startOf(NodeTable.Route route) {
    return route.start() == NodeTable.ROOT ? backend.root() : folders.retain(route.start());
  }

  private void pinIfFolder(long node, Located<?> found) {
    var identity = nodes.identityOrNull(node);
    if (identity != null && found.stat().isDirectory() && !identity.isByName()) {
      folders.pin(node, found.file(), /* nameMayBeCached= */ true);
    }
  }

  private static <F extends FileRef> @Nullable Located<F> ifSame(
      Identity wanted, Located<F> found) {
    if (wanted.matches(found.stat().identity())) {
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
   * The slow way: one folder at a time, under every known name, as whoever may pass it. Outside
   * renames can make cycles, hence the limit.
   */
  private final class Search {
    private final Caller caller;
    private final boolean evenIfNameless;
    private int steps;

    Search(Caller caller, boolean evenIfNameless) {
      this.caller = caller;
      this.evenIfNameless = evenIfNameless;
    }

    @Nullable Located<FileRef> find(long node) throws ErrnoException {
      var known = retainIfAtHand(node);
      if (known != null) {
        return Located.of(known);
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

    private @Nullable FileRef retainIfAtHand(long node) {
      if (node == NodeTable.ROOT) {
        return backend.root();
      }
      var folder = evenIfNameless || folders.isStart(node) ? folders.retain(node) : null;
      if (folder != null || !evenIfNameless) {
        return folder;
      }
      var open = handles.retainAny(node);
      return open != null ? open : retries.retainPin(node);
    }

    private @Nullable Located<FileRef> follow(Link link, long node) throws ErrnoException {
      try (var parent = find(link.parent())) {
        return parent == null ? null : ifSame(nodes.identity(node), pass(parent, link.name()));
      } catch (ErrnoException e) {
        if (e.is(Errno.ENOENT) || e.is(Errno.ESTALE)) {
          return null;
        }
        throw e;
      }
    }

    private Located<FileRef> pass(Located<?> parent, Name name) throws ErrnoException {
      try {
        return parent.file().find(caller, name);
      } catch (ErrnoException e) {
        if (!e.is(Errno.EACCES)) {
          throw e;
        }
        return parent.file().find(Caller.SERVER, name);
      }
    }
  }
}
