package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.linux.VolumeStat;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The requests that read and set attributes. */
final class AttributeOps {
  private static final int GETATTR_HAS_HANDLE = 1;
  private static final int MAX_PATH_BYTES = 4095;

  private final MountContext mount;
  private final UnsearchableFolders unsearchable;

  AttributeOps(MountContext mount) {
    this.mount = mount;
    unsearchable = new UnsearchableFolders(mount);
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.GETATTR, this::get);
    handlers.put(Op.SETATTR, this::set);
    handlers.put(Op.ACCESS, this::checkAccess);
    handlers.put(Op.READLINK, this::readLink);
    handlers.put(Op.STATFS, this::describeVolume);
  }

  private void get(Request request, Reply reply) throws ErrnoException {
    var handle =
        (request.u32(0) & GETATTR_HAS_HANDLE) == 0 ? null : mount.handles().find(request.u64(8));
    if (handle != null) {
      report(request, Stat.of(handle.fd), reply);
      return;
    }
    try (var file = mount.resolver().locate(request)) {
      report(request, file.stat(), reply);
    } catch (ErrnoException e) {
      report(request, mount.lastAttributes(request, e), reply);
    }
  }

  private void set(Request request, Reply reply) throws ErrnoException {
    var change = new AttributeChange(request);
    var handle = change.hasHandle() ? mount.handles().find(request.u64(8)) : null;
    try (var file =
        handle == null
            ? mount.resolver().locate(request)
            : Located.of(new Descriptor(Io.duplicate(handle.fd)))) {
      if (mount.impersonation().isForeign(request)) {
        var permissions = mount.permissions();
        permissions.requireByMode(
            request, file, change.check(permissions.modeBitsOf(request, file), file.stat()));
      }
      apply(change, file, handle != null && handle.isWritable() ? handle : null);
      report(request, Stat.of(file.fd()), reply);
    } catch (ErrnoException e) {
      report(request, setOnRemoved(change, e), reply);
    }
  }

  private void apply(AttributeChange change, Located file, @Nullable Handle writer)
      throws ErrnoException {
    var request = change.request();
    int mode = change.setsMode() ? change.mode() : file.stat().mode();
    unsearchable.beforeChange(request, file, mode);
    Action.Step step =
        () -> mount.impersonation().run(request, () -> change.applyTo(file.fd(), writer != null));
    if (writer != null) {
      writer.file.change(writer, step.asChange());
    } else {
      mount.files().change(file, step);
    }
    unsearchable.afterChange(request, file, mode);
    var open = mount.handles().ofNode(request.node());
    if (open != null && change.setsSize()) {
      open.truncated(change.size());
    }
  }

  private Stat setOnRemoved(AttributeChange change, ErrnoException failure) throws ErrnoException {
    var request = change.request();
    var last = mount.lastAttributes(request, failure);
    // The file lives on under a name that is not known here.
    if (last.links() > 0) {
      throw failure;
    }
    requireByMode(request, last, change.check(mount.permissions().modeBitsOf(request), last));
    var changed = change.appliedTo(last, Timestamp.ofClock());
    mount.nodes().setLastAttributes(request.node(), changed);
    return changed;
  }

  /** For {@code access} and {@code chdir}. */
  private void checkAccess(Request request, Reply reply) throws ErrnoException {
    int access = request.u32(0);
    try (var file = mount.resolver().locate(request)) {
      if (access != 0) {
        mount.permissions().require(request, file, access);
      }
    } catch (ErrnoException e) {
      requireByMode(request, mount.lastAttributes(request, e), access);
    }
  }

  private void requireByMode(Request request, Stat removed, int access) throws ErrnoException {
    if (!mount.permissions().modeBitsOf(request).allow(removed, /* hasAcl= */ false, access)) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  private void report(Request request, Stat stat, Reply reply) {
    mount.nodes().reported(request.node(), stat);
    reply.attributes(mount.shown().of(request.node(), stat));
  }

  private void readLink(Request request, Reply reply) throws ErrnoException {
    try (var link = mount.resolver().locate(request)) {
      reply.advance(
          mount
              .impersonation()
              .call(
                  request, () -> Directories.readSymlink(link.fd(), reply.space(MAX_PATH_BYTES))));
    }
  }

  private void describeVolume(Request request, Reply reply) throws ErrnoException {
    boolean removed = mount.nodes().lastAttributes(request.node()) != null;
    try (var file = mount.resolver().locate(request, removed ? NodeTable.ROOT : request.node())) {
      var volume = VolumeStat.of(file.fd());
      reply
          .u64(volume.blocks())
          .u64(volume.freeBlocks())
          .u64(volume.availableBlocks())
          .u64(volume.files())
          .u64(volume.freeFiles());
      reply
          .u32((int) volume.blockSize())
          .u32((int) volume.longestName())
          .u32((int) volume.fragmentSize())
          .zeros(28);
    }
  }
}
