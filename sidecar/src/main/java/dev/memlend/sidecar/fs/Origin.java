package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Descriptor;
import dev.memlend.sidecar.linux.Directories;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.Name;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.state.Link;
import dev.memlend.sidecar.state.NodeTable;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Finds a node's file on the volume, by the names that it was seen under. If they now lead to
 * another file the answer is ESTALE, on which the kernel looks the whole path up again and repeats
 * the call, once.
 */
final class Origin {
  private static final int MAX_STEPS = 2048;
  private static final int MAX_ATTEMPTS = 8;

  private final int root;
  private final NodeTable nodes;
  private final Handles handles;
  private final Retries retries;
  private final Impersonation impersonation;
  private final AtomicLong renames = new AtomicLong();

  Origin(int root, NodeTable nodes, Handles handles, Retries retries, Impersonation impersonation) {
    this.root = root;
    this.nodes = nodes;
    this.handles = handles;
    this.retries = retries;
    this.impersonation = impersonation;
  }

  /** A file that has lost its names is still found while it is open. */
  Located locate(long node) throws ErrnoException {
    return locate(node, /* evenIfNameless= */ true);
  }

  /** Opens the file as the caller. */
  Located open(Request caller, int flags) throws ErrnoException {
    var path = nodes.pathOf(caller.node());
    // NFS asks its server about the last name of a path only in a real open. A FIFO put in the
    // file's place must not block.
    var direct =
        path == null
            ? null
            : impersonation.<@Nullable Located>call(
                caller, () -> tryOpen(root, path, flags | OpenFlags.NONBLOCK, caller.node()));
    if (direct != null) {
      return direct;
    }
    // A first attempt may have come by a cached name, and must not get a file that has since been
    // replaced.
    try (var file = locate(caller.node(), retries.isReopening(caller))) {
      return Located.of(
          impersonation.call(caller, () -> Directories.open(Name.ofDescriptor(file.fd()), flags)));
    }
  }

  /** Opens the file as the server if the caller may run it but not read it. */
  Located openToExecute(Request caller) throws ErrnoException {
    try {
      return open(caller, OpenFlags.READ_ONLY);
    } catch (ErrnoException e) {
      if (!e.is(Errno.EACCES)) {
        throw e;
      }
    }
    try (var file = locate(caller.node(), retries.isReopening(caller))) {
      return Located.of(Directories.open(Name.ofDescriptor(file.fd()), OpenFlags.READ_ONLY));
    }
  }

  /** Call it after a rename on the volume, and before the old name leaves the node table. */
  void noteRename() {
    renames.incrementAndGet();
  }

  private Located locate(long node, boolean evenIfNameless) throws ErrnoException {
    for (int attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      long renamesBefore = renames.get();
      var path = node == NodeTable.ROOT ? null : nodes.pathOf(node);
      var found = path == null ? null : tryOpen(root, path, OpenFlags.PATH, node);
      if (found == null) {
        found = new Search(evenIfNameless).find(node);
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

  private @Nullable Located tryOpen(int directory, Name path, int flags, long node) {
    try {
      return openIfSame(directory, path, flags, node);
    } catch (ErrnoException leftToTheSearch) {
      return null;
    }
  }

  private @Nullable Located openIfSame(int directory, Name path, int flags, long node)
      throws ErrnoException {
    var identity = nodes.identity(node);
    var found = Located.of(Directories.openBeneath(directory, path, flags));
    if (found.stat().identity().equals(identity)) {
      return found;
    }
    found.close();
    return null;
  }

  /**
   * The slow way: one directory at a time, under every known name. Outside renames can make cycles,
   * hence the limit.
   */
  private final class Search {
    private final boolean evenIfNameless;
    private int steps;

    Search(boolean evenIfNameless) {
      this.evenIfNameless = evenIfNameless;
    }

    @Nullable Located find(long node) throws ErrnoException {
      if (node == NodeTable.ROOT) {
        return Located.of(new Descriptor(Io.duplicate(root)));
      }
      var held = evenIfNameless ? held(node) : null;
      if (held != null) {
        return Located.of(held);
      }
      for (var link : nodes.links(node)) {
        var found = steps++ < MAX_STEPS ? follow(link, node) : null;
        if (found != null) {
          return found;
        }
      }
      return null;
    }

    private @Nullable Descriptor held(long node) throws ErrnoException {
      var open = handles.duplicateAny(node);
      return open != null ? open : retries.duplicatePin(node);
    }

    private @Nullable Located follow(Link link, long node) throws ErrnoException {
      try (var parent = find(link.parent())) {
        return parent == null ? null : openIfSame(parent.fd(), link.name(), OpenFlags.PATH, node);
      } catch (ErrnoException e) {
        if (e.is(Errno.ENOENT) || e.is(Errno.ESTALE)) {
          return null;
        }
        throw e;
      }
    }
  }
}
