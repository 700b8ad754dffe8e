package dev.memlend.sidecar.fs;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Flush;
import dev.memlend.sidecar.fs.api.Operation.Release;
import dev.memlend.sidecar.fs.handle.CachedFile;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.fs.handle.Handles;
import dev.memlend.sidecar.fs.node.NodeResolver;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a handle whose file is {@linkplain dev.memlend.sidecar.backend.OpenFile#isDeferred
 * deferred} from ever showing two versions. The kernel has one size and one page cache for all the
 * handles of a node, so a newer version gets a node of its own, and the old one is
 * <em>retired</em>.
 */
final class DeferredHandles {
  private final Backend backend;
  private final NodeTable nodes;
  private final Handles handles;
  private final NodeResolver resolver;

  DeferredHandles(MountContext mount) {
    backend = mount.backend();
    nodes = mount.nodes();
    handles = mount.handles();
    resolver = mount.resolver();
  }

  /**
   * For a handle that has just been added. Null if it must be revalidated, and ESTALE if the kernel
   * must look its name up again.
   */
  CachedFile.@Nullable Check check(Handle handle) throws ErrnoException {

    boolean isDeferred = handle.file.isDeferred();
    if ((isDeferred || (backend.cachesMetadata() && !handle.isWritable()))
        && handle.open.handles.stream()
            .allMatch(other -> other == handle || (isDeferred && agree(handle, other)))) {
      return handle.cached.assume(handle.file);
    }
    if (!openAll(handle.node)) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return null;
  }

  /** Call it in the lookup of an open's second attempt, which must not meet a stale handle. */
  void beforeReopen(Stat file) throws ErrnoException {
    if (file.isRegular()) {
      openAll(nodes.find(file.identity()));
    }
  }

  /** Opens a node's deferred files on the volume. If one cannot be, it retires the node. */
  private boolean openAll(long node) throws ErrnoException {
    var open = handles.ofNode(node);
    for (var handle : open == null ? List.<Handle>of() : List.copyOf(open.handles)) {
      if (handle.file.isDeferred() && handle.tryRetainFile()) {
        try (var file = handle.file) {
          file.snapshot(/* fresh= */ true, () -> "");
        } catch (ErrnoException _) {
          handles.retire(node, nodes);
          return false;
        }
      }
    }
    return true;
  }

  /** Opens again, by its name, a deferred file that died with an earlier server. */
  void reopenIfLost(Call call) throws ErrnoException {
    long id = call.operation().handle();
    if (Handle.wasDeferred(id)
        && handles.find(id) == null
        && !(call.operation() instanceof Release)
        && !(call.operation() instanceof Flush)) {
      reopen(call, id);
    }
  }

  private synchronized void reopen(Call call, long id) throws ErrnoException {
    if (handles.find(id) != null) {
      return;
    }

    try (var found = resolver.locate(call);
        var file = Located.of(found.file().open(call, OpenFlags.READ_ONLY))) {
      if (file.stat().isRegular()
          && !Handle.fitsVersion(id, file.file().snapshot(/* fresh= */ true, () -> "").stat())) {
        throw new ErrnoException(Errno.ESTALE);
      }
      handles.put(id, call.node(), file).open.kernelSize.unknown();
    }
  }

  private static boolean agree(Handle handle, Handle other) {
    return other.file.isDeferred() && other.statAtOpen.digest() == handle.statAtOpen.digest();
  }
}
