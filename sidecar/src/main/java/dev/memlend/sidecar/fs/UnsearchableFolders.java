package dev.memlend.sidecar.fs;

import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.fuse.Request;

/**
 * Keeps the subfolders of a folder within reach while not even its owner may search it, since a
 * process may be working in one.
 */
final class UnsearchableFolders {
  private static final int MAX_SUBFOLDERS = 64;
  private static final int OWNER_MAY_SEARCH = 0100;

  private final MountContext mount;

  UnsearchableFolders(MountContext mount) {
    this.mount = mount;
  }

  /** Call it before the request's node gets that mode. */
  void beforeChange(Request request, Located file, int mode) throws ErrnoException {
    var stat = file.stat();
    // A folder with two links has no subfolders.
    if (!stat.isDirectory() || stat.links() == 2 || (stat.mode() & ~mode & OWNER_MAY_SEARCH) == 0) {
      return;
    }
    if (!(mount.impersonation().overridesModes()
        && mount.files().kindOf(file.fd(), stat).isLocal())) {
      mount.nodes().subfoldersOf(request.node(), MAX_SUBFOLDERS).forEach(this::pin);
    }
  }

  /** Call it once the request's node has that mode. */
  void afterChange(Request request, Located file, int mode) {
    if (file.stat().isDirectory() && (mode & ~file.stat().mode() & OWNER_MAY_SEARCH) != 0) {
      var folders = mount.resolver().folders();
      folders.nodes().stream()
          .filter(
              node ->
                  mount.nodes().links(node).stream()
                      .anyMatch(link -> link.parent() == request.node()))
          .forEach(folders::release);
    }
  }

  private void pin(long node) {
    try (var folder = mount.resolver().locate(node)) {
      mount.resolver().folders().pin(node, folder.descriptor(), /* nameMayBeCached= */ true);
    } catch (ErrnoException _) {
      // It has gone already.
    }
  }
}
