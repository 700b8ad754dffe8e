package dev.memlend.sidecar.fs.kernel;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.recovery.NodeTable;
import java.lang.foreign.Arena;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives the kernel a file's current size. Invalidating its attributes is not enough: mappings,
 * {@code sendfile} and {@code RWF_APPEND} go by the cached size without asking. These calls wait
 * for other requests to be served.
 */
final class SizeRefresher {
  private static final Logger LOG = LoggerFactory.getLogger(SizeRefresher.class);

  private final Notifications kernel;
  private final NodeTable nodes;

  SizeRefresher(Notifications kernel, NodeTable nodes) {
    this.kernel = kernel;
    this.nodes = nodes;
  }

  /** Has the file's path examined as that user. Returns false if that did not reach the file. */
  boolean refresh(Handle handle, Caller caller) {
    var before = handle.open.kernelSize.bounds();
    var path = nodes.pathOf(handle.node);
    if (path == null) {
      return false;
    }
    try {
      kernel.refreshAttributes(path, caller.uid(), caller.gid());
    } catch (ErrnoException e) {
      LOG.debug("Cannot make the kernel ask for a file's size: {}", e.getMessage());
      return false;
    }
    return handle.open.kernelSize.refreshed(before);
  }

  /** Too small a size loses data, so where a refresh fails, this stores the file's last byte. */
  void grow(Handle handle, long size, Caller caller) throws ErrnoException {
    var kernelSize = handle.open.kernelSize;
    // Within the kernel's size, the byte could replace one that a mapping has just changed.
    if (size <= kernelSize.bounds().least()
        || refresh(handle, caller)
        || size <= kernelSize.bounds().most()) {
      return;
    }
    try (var arena = Arena.ofConfined();
        var reader =
            handle.accessMode == OpenFlags.WRITE_ONLY
                ? handle.file.open(Caller.SERVER, OpenFlags.READ_ONLY)
                : handle.file.retain()) {
      var last = arena.allocate(1);
      if (reader.read(size - 1, last) == 1) {
        kernel.store(handle.node, size - 1, last);
        kernelSize.extended(size);
      }
    } catch (ErrnoException e) {
      // Nothing says that a writer may read the file, and it must still get its lock.
      if (handle.accessMode != OpenFlags.WRITE_ONLY) {
        throw e;
      }
    }
  }
}
