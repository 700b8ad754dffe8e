package dev.memlend.sidecar.fs;

import static dev.memlend.sidecar.fs.api.Result.Status.DONE;

import dev.memlend.client.internal.version.Extent;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.backend.AttributeChange;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.GetAttributes;
import dev.memlend.sidecar.fs.api.Operation.SetAttributes;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.handle.Handle;
import dev.memlend.sidecar.recovery.NodeTable;
import org.jspecify.annotations.Nullable;

/** The calls that read and set attributes. */
final class AttributeOps {
  private static final int MAX_PATH_BYTES = 4095;

  private final MountContext mount;

  AttributeOps(MountContext mount) {
    this.mount = mount;
  }

  Result get(Call call, GetAttributes get) throws ErrnoException {
    var handle = mount.handles().find(get.handle());
    if (handle != null) {
      return report(call, handle.file.stat());
    }
    var deferred = mount.handles().deferredVersionOf(call.node());
    if (deferred != null) {
      return report(call, deferred);
    }
    try (var found = mount.resolver().locate(call)) {
      return report(call, found.stat());
    } catch (ErrnoException e) {
      return report(call, mount.lastAttributes(call, e));
    }
  }

  Result set(Call call, SetAttributes set) throws ErrnoException {
    var handle = mount.handles().find(set.handle());
    try (Located<?> found =
        handle == null ? mount.resolver().locate(call) : Located.of(handle.file.retain())) {
      if (mount.backend().isForeign(call)) {
        int access = mount.permissions().modeBitsOf(call, found).check(set, found.stat());
        mount.permissions().requireByMode(call, found, access);
      }
      apply(call, set.change(), found, handle);
      return report(call, found.file().stat());
    } catch (ErrnoException e) {
      return report(call, setOnRemoved(call, set, e));
    }
  }

  private void apply(Call call, AttributeChange change, Located<?> found, @Nullable Handle handle)
      throws ErrnoException {
    int mode = change.setsMode() ? change.mode() : found.stat().mode();
    mount.unsearchable().beforeChange(call.node(), found, mode);
    if (handle != null && handle.isWritable()) {
      handle.cached.change(handle, Extent.NONE, () -> handle.file.changeAsWriter(call, change));
    } else {
      mount.files().change(found, () -> found.file().change(call, change));
    }
    mount.unsearchable().afterChange(call.node(), found, mode);
    var open = mount.handles().ofNode(call.node());
    if (open != null && change.setsSize()) {
      open.truncated(change.size());
    }
  }

  private Stat setOnRemoved(Call call, SetAttributes set, ErrnoException failure)
      throws ErrnoException {
    var last = mount.lastAttributes(call, failure);
    // The file lives on under a name that is not known here.
    if (last.links() > 0) {
      throw failure;
    }
    requireByMode(call, last, mount.permissions().modeBitsOf(call).check(set, last));
    var changed = set.change().appliedTo(last, Timestamp.ofClock());
    mount.nodes().setLastAttributes(call.node(), changed);
    return changed;
  }

  /** For {@code access} and {@code chdir}. */
  Result checkAccess(Call call, int access) throws ErrnoException {
    try (var found = mount.resolver().locate(call)) {
      if (access != 0) {
        mount.permissions().require(call, found, access);
      }
    } catch (ErrnoException e) {
      requireByMode(call, mount.lastAttributes(call, e), access);
    }
    return DONE;
  }

  private void requireByMode(Call call, Stat removed, int access) throws ErrnoException {
    if (!mount.permissions().modeBitsOf(call).allow(removed, /* hasAcl= */ false, access)) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  private Result report(Call call, Stat stat) {
    mount.nodes().reported(call.node(), stat);
    return new Result.Attributes(mount.reported().of(call.node(), stat));
  }

  Result readLink(Call call, ReplyContext reply) throws ErrnoException {
    try (var link = mount.resolver().locate(call)) {
      return new Result.Data(link.file().readLink(call, reply.space(MAX_PATH_BYTES)));
    }
  }

  Result space(Call call) throws ErrnoException {
    boolean removed = mount.nodes().lastAttributes(call.node()) != null;
    try (var found = mount.resolver().locate(call, removed ? NodeTable.ROOT : call.node())) {
      return new Result.Space(found.file().space());
    }
  }
}
