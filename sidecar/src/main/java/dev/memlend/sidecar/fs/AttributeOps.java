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

  private final Tree tree;
  private final UnsearchableFolders unsearchable;

  AttributeOps(Tree tree) {
    this.tree = tree;
    unsearchable = new UnsearchableFolders(tree);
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
        (request.u32(0) & GETATTR_HAS_HANDLE) == 0 ? null : tree.handles().find(request.u64(8));
    if (handle != null) {
      report(request, Stat.of(handle.fd), reply);
      return;
    }
    try (var file = tree.origin().locate(request)) {
      report(request, file.stat(), reply);
    } catch (ErrnoException e) {
      report(request, tree.lastAttributes(request, e), reply);
    }
  }

  private void set(Request request, Reply reply) throws ErrnoException {
    var change = new AttributeChange(request);
    var handle = change.hasHandle() ? tree.handles().find(request.u64(8)) : null;
    try (var file =
        handle == null
            ? tree.origin().locate(request)
            : Located.of(new Descriptor(Io.duplicate(handle.fd)))) {
      if (tree.impersonation().isForeign(request)) {
        var permissions = tree.permissions();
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
        () -> tree.impersonation().run(request, () -> change.applyTo(file.fd(), writer != null));
    if (writer != null) {
      writer.file.change(writer, step.asChange());
    } else {
      tree.files().change(file, step);
    }
    unsearchable.afterChange(request, file, mode);
    var open = tree.handles().ofNode(request.node());
    if (open != null && change.setsSize()) {
      open.truncated(change.size());
    }
  }

  private Stat setOnRemoved(AttributeChange change, ErrnoException failure) throws ErrnoException {
    var request = change.request();
    var last = tree.lastAttributes(request, failure);
    // The file lives on under a name that is not known here.
    if (last.links() > 0) {
      throw failure;
    }
    requireByMode(request, last, change.check(tree.permissions().modeBitsOf(request), last));
    var changed = change.appliedTo(last, Timestamp.ofClock());
    tree.nodes().setLastAttributes(request.node(), changed);
    return changed;
  }

  /** For {@code access} and {@code chdir}. */
  private void checkAccess(Request request, Reply reply) throws ErrnoException {
    int ways = request.u32(0);
    try (var file = tree.origin().locate(request)) {
      if (ways != 0) {
        tree.permissions().require(request, file, ways);
      }
    } catch (ErrnoException e) {
      requireByMode(request, tree.lastAttributes(request, e), ways);
    }
  }

  private void requireByMode(Request request, Stat removed, int ways) throws ErrnoException {
    if (!tree.permissions().modeBitsOf(request).allow(removed, /* hasAcl= */ false, ways)) {
      throw new ErrnoException(Errno.EACCES);
    }
  }

  private void report(Request request, Stat stat, Reply reply) {
    tree.nodes().reported(request.node(), stat);
    reply.attributes(tree.shown().of(request.node(), stat));
  }

  private void readLink(Request request, Reply reply) throws ErrnoException {
    try (var link = tree.origin().locate(request)) {
      reply.advance(
          tree.impersonation()
              .call(
                  request, () -> Directories.readSymlink(link.fd(), reply.space(MAX_PATH_BYTES))));
    }
  }

  private void describeVolume(Request request, Reply reply) throws ErrnoException {
    boolean removed = tree.nodes().lastAttributes(request.node()) != null;
    try (var file = tree.origin().locate(request, removed ? NodeTable.ROOT : request.node())) {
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
