package dev.memlend.sidecar.fs;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import dev.memlend.linux.Directories;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Name;
import dev.memlend.linux.OpenFlags;
import dev.memlend.mount.FuseDevice;
import dev.memlend.sidecar.recovery.MountHelper;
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

  private final FuseDevice device;
  private final MountHelper helper;
  private final NodeTable nodes;

  SizeRefresher(FuseDevice device, MountHelper helper, NodeTable nodes) {
    this.device = device;
    this.helper = helper;
    this.nodes = nodes;
  }

  /** Has the file's path examined as that user. Returns false if that did not reach the file. */
  boolean refresh(Handle handle, int uid, int gid) {
    var before = handle.open.kernelSize.bounds();
    var path = nodes.pathOf(handle.node);
    if (path == null) {
      return false;
    }
    try {
      helper.refreshAttributes(path, uid, gid);
    } catch (ErrnoException e) {
      LOG.debug("Cannot make the kernel ask for a file's size: {}", e.getMessage());
      return false;
    }
    return handle.open.kernelSize.refreshed(before);
  }

  /** Too small a size loses data, so where a refresh fails, this stores the file's last byte. */
  void grow(Handle handle, long size, int uid, int gid) throws ErrnoException {
    var kernelSize = handle.open.kernelSize;
    // Within the kernel's size, the byte could replace one that a mapping has just changed.
    if (size <= kernelSize.bounds().least()
        || refresh(handle, uid, gid)
        || size <= kernelSize.bounds().most()) {
      return;
    }
    try (var arena = Arena.ofConfined();
        var second =
            handle.accessMode == OpenFlags.WRITE_ONLY
                ? Directories.open(Name.ofDescriptor(handle.fd), OpenFlags.READ_ONLY)
                : null) {
      var last = arena.allocate(1);
      if ((second == null
              ? handle.reader.read(size - 1, last)
              : Io.readAt(second.fd(), size - 1, last))
          == 1) {
        device.store(handle.node, size - 1, last.get(JAVA_BYTE, 0));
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
