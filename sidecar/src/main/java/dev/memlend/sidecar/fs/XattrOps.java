package dev.memlend.sidecar.fs;

import static dev.memlend.sidecar.fs.api.Result.Status.DONE;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.sidecar.backend.Access;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.GetXattr;
import dev.memlend.sidecar.fs.api.Operation.ListXattrs;
import dev.memlend.sidecar.fs.api.Operation.SetXattr;
import dev.memlend.sidecar.fs.api.ReplyContext;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.task.Action;
import java.lang.foreign.MemorySegment;

/** The calls for extended attributes, among them POSIX ACLs. */
final class XattrOps {
  private static final int MAX_VALUE_BYTES = 64 * 1024;
  private static final String ACL_PREFIX = "system.posix_acl_";

  private final MountContext mount;

  XattrOps(MountContext mount) {
    this.mount = mount;
  }

  Result get(Call call, GetXattr get, ReplyContext reply) throws ErrnoException {
    var space = reply.space(Math.min(get.maxBytes(), MAX_VALUE_BYTES));
    try (var found = mount.resolver().locate(call)) {
      return answer(space, found.file().getXattr(call, get.name(), space));
    } catch (ErrnoException e) {
      // Under an older node plugin the kernel asks for ACLs to check access, and any error but
      // ENODATA would fail the caller's open.
      if (!(get.name().latin1().startsWith(ACL_PREFIX)
          && (e.is(Errno.EOPNOTSUPP) || e.is(Errno.ESTALE)))) {
        // A removed file has none.
        var _ = mount.lastAttributes(call, e);
      }
      throw new ErrnoException(Errno.ENODATA);
    }
  }

  Result list(Call call, ListXattrs list, ReplyContext reply) throws ErrnoException {
    var space = reply.space(Math.min(list.maxBytes(), MAX_VALUE_BYTES));
    try (var found = mount.resolver().locate(call)) {
      return answer(space, found.file().listXattrs(call, space));
    } catch (ErrnoException e) {
      var _ = mount.lastAttributes(call, e);
      return answer(space, 0);
    }
  }

  private static Result answer(MemorySegment space, int length) {
    return space.byteSize() == 0 ? new Result.Count(length) : new Result.Data(length);
  }

  Result set(Call call, SetXattr set) throws ErrnoException {
    try (var found = mount.resolver().locate(call)) {
      int mode = Access.ownerModeAfter(set.name(), set.value(), found.stat().mode());
      mount.unsearchable().beforeChange(call.node(), found, mode);
      change(
          call,
          found,
          set.name(),
          () -> found.file().setXattr(call, set.name(), set.value(), set.flags()));
      mount.unsearchable().afterChange(call.node(), found, mode);
      return DONE;
    }
  }

  Result remove(Call call, Name name) throws ErrnoException {
    try (var found = mount.resolver().locate(call)) {
      change(call, found, name, () -> found.file().removeXattr(call, name));
      return DONE;
    }
  }

  private void change(Call call, Located<?> found, Name name, Action.Step change)
      throws ErrnoException {
    if (mount.intents().isPending(call, found.file().hasXattr(call, name) ? 1 : 0)) {
      mount.files().change(found, change);
    }
    // An ACL changes the mode.
    if (name.latin1().startsWith("system.")) {
      mount.entries().aclChanged(call.node());
      mount.kernelCache().invalidateAttributes(call.node());
    }
  }
}
