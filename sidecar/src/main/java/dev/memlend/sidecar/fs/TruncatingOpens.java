package dev.memlend.sidecar.fs;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.task.Action;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Serves an open with {@code O_TRUNC}. A bucket mount needs the flag in its own open, or it would
 * fetch the object first, or refuse. Elsewhere only a real open shows that the name still leads to
 * the file, so the truncation comes after it.
 */
final class TruncatingOpens {
  private static final long PENDING = 0;
  private static final long DONE = 1;

  private final MountContext mount;

  TruncatingOpens(MountContext mount) {
    this.mount = mount;
  }

  /** Opens the call's node on the volume with {@code flags}, and empties it. */
  Handle open(Call call, int callersFlags, int flags) throws ErrnoException {
    // Others may have written to it since a predecessor emptied it.
    boolean pending = mount.intents().isPending(call, PENDING);
    boolean inOpen =
        pending && ((flags & OpenFlags.ACCESS_MODE) == OpenFlags.READ_ONLY || isOnBucket(call));
    Handle handle;
    try (var file = inOpen ? openWithFlag(call, flags) : mount.resolver().open(call, flags)) {
      handle = mount.handles().add(call, call.node(), file, callersFlags);
    }
    if (pending && !inOpen) {
      truncate(call, handle);
    }
    mount.intents().save(call, DONE);
    handle.open.truncated(0);
    return handle;
  }

  /** Opens a file that has been found, and empties it. */
  Located<OpenFile> reopen(Call call, Located<?> found, int flags) throws ErrnoException {
    var opened = new AtomicReference<OpenFile>();
    Action.Step open = () -> opened.set(found.file().open(call, flags | OpenFlags.TRUNCATE));
    mount.files().change(found, open);
    return Located.of(requireNonNull(opened.get()));
  }

  private Located<OpenFile> openWithFlag(Call call, int flags) throws ErrnoException {
    var resolver = mount.resolver();
    try (Located<?> found =
        isOnBucket(call) ? resolver.locateToOpen(call) : resolver.open(call, flags)) {
      return reopen(call, found, flags);
    }
  }

  private void truncate(Call call, Handle handle) throws ErrnoException {
    var empty = AttributeChange.ofSize(0);
    try {
      handle.cached.change(handle, Extent.NONE, () -> handle.file.changeAsWriter(call, empty));
    } catch (ErrnoException e) {
      mount.handles().remove(handle);
      throw e;
    }
  }

  private boolean isOnBucket(Call call) throws ErrnoException {
    var known = mount.backend().traitsIfKnown(mount.nodes().identity(call.node()));
    if (known != null) {
      return known.kind().isBucket();
    }
    try (var found = mount.resolver().locateToOpen(call)) {
      return found.file().traits().kind().isBucket();
    }
  }
}
