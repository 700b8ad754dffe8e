package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.recovery.NodeTable;

/**
 * Keeps the subfolders of a folder within reach while not even its owner may search it, since a
 * process may be working in one.
 */
public final class UnsearchableFolders {
  private static final int MAX_SUBFOLDERS = 64;
  private static final int OWNER_MAY_SEARCH = 0100;

  private final Backend backend;
  private final NodeTable nodes;
  private final NodeResolver resolver;

  public UnsearchableFolders(Backend backend, NodeTable nodes, NodeResolver resolver) {
    this.backend = backend;
    this.nodes = nodes;
    this.resolver = resolver;
  }

  /** Call it before the node gets that mode. */
  public void beforeChange(long node, Located<?> found, int mode) throws ErrnoException {
    var stat = found.stat();
    // A folder with two links has no subfolders.
    if (!stat.isDirectory() || stat.links() == 2 || (stat.mode() & ~mode & OWNER_MAY_SEARCH) == 0) {
      return;
    }
    if (!(backend.overridesModes() && found.file().traits().kind().isLocal())) {
      nodes.subfoldersOf(node, MAX_SUBFOLDERS).forEach(this::pin);
    }
  }

  /** Call it once the node has that mode. */
  public void afterChange(long node, Located<?> found, int mode) {
    if (found.stat().isDirectory() && (mode & ~found.stat().mode() & OWNER_MAY_SEARCH) != 0) {
      var folders = resolver.folders();
      folders.nodes().stream()
          .filter(pinned -> nodes.links(pinned).stream().anyMatch(link -> link.parent() == node))
          .forEach(folders::release);
    }
  }

  private void pin(long node) {
    try (var folder = resolver.locate(Caller.SERVER, node)) {
      resolver.folders().pin(node, folder.file(), /* nameMayBeCached= */ true);
    } catch (ErrnoException _) {
      // It has gone already.
    }
  }
}
