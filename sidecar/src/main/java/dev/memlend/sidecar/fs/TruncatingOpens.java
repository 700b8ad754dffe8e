package dev.memlend.sidecar.fs;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.sidecar.fuse.Request;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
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
  private final Map<Integer, Boolean> isBucketByDevice = new ConcurrentHashMap<>();

  TruncatingOpens(MountContext mount) {
    this.mount = mount;
  }

  /** Opens the request's node with these flags, and empties it. */
  Handle open(Request request, int flags) throws ErrnoException {
    // Others may have written to it since a predecessor emptied it.
    boolean pending = mount.intents().isPending(request, PENDING);
    boolean inOpen =
        pending && ((flags & OpenFlags.ACCESS_MODE) == OpenFlags.READ_ONLY || isOnBucket(request));
    Handle handle;
    try (var file = inOpen ? openWithFlag(request, flags) : mount.resolver().open(request, flags)) {
      handle = mount.handles().add(request, request.node(), file, request.u32(0));
    }
    if (pending && !inOpen) {
      truncate(request, handle);
    }
    mount.intents().save(request, DONE);
    handle.open.truncated(0);
    return handle;
  }

  /** Opens a file that has been found, and empties it. */
  Located reopen(Request request, Located file, int flags) throws ErrnoException {
    var opened = new AtomicReference<Descriptor>();
    mount
        .files()
        .change(
            file,
            () ->
                opened.set(
                    mount
                        .impersonation()
                        .call(request, () -> file.reopen(flags | OpenFlags.TRUNCATE))));
    return Located.of(requireNonNull(opened.get()));
  }

  private Located openWithFlag(Request request, int flags) throws ErrnoException {
    try (var file =
        isOnBucket(request)
            ? mount.resolver().locateToOpen(request)
            : mount.resolver().open(request, flags)) {
      return reopen(request, file, flags);
    }
  }

  private void truncate(Request request, Handle handle) throws ErrnoException {
    Action.Step truncation =
        () -> mount.impersonation().run(request, () -> Io.truncate(handle.fd, 0));
    try {
      handle.file.change(handle, truncation.asChange());
    } catch (ErrnoException e) {
      mount.handles().remove(handle);
      throw e;
    }
  }

  private boolean isOnBucket(Request request) throws ErrnoException {
    var identity = mount.nodes().identityOrNull(request.node());
    Boolean known = identity == null ? null : isBucketByDevice.get(identity.device());
    if (known != null) {
      return known;
    }
    try (var file = mount.resolver().locateToOpen(request)) {
      boolean isBucket = mount.files().kindOf(file.fd(), file.stat()).isBucket();
      isBucketByDevice.put(file.stat().identity().device(), isBucket);
      return isBucket;
    }
  }
}
