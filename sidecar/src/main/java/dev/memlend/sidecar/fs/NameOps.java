package dev.memlend.sidecar.fs;

import dev.memlend.linux.Directories;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The requests that look up, make, move and remove names. */
final class NameOps {
  private static final int RMDIR_ATTEMPTS = 4;
  private static final Duration RMDIR_PAUSE = Duration.ofMillis(5);

  private final MountContext mount;
  private final NodeTable nodes;

  @FunctionalInterface
  private interface Maker {
    void make(int directory, int mode) throws ErrnoException;
  }

  NameOps(MountContext mount) {
    this.mount = mount;
    this.nodes = mount.nodes();
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.LOOKUP, this::lookUp);
    handlers.put(
        Op.FORGET, (request, reply) -> mount.entries().forget(request.node(), request.u64(0)));
    handlers.put(Op.BATCH_FORGET, this::forgetMany);
    handlers.put(Op.MKDIR, this::makeDirectory);
    handlers.put(Op.MKNOD, this::makeNode);
    handlers.put(Op.SYMLINK, this::makeSymlink);
    handlers.put(Op.LINK, this::makeLink);
    handlers.put(Op.UNLINK, this::remove);
    handlers.put(Op.RMDIR, this::remove);
    handlers.put(Op.RENAME, this::rename);
    handlers.put(Op.RENAME2, this::rename);
  }

  /** Absent names are not cached, so a file that another has made is seen at once. */
  private void lookUp(Request request, Reply reply) throws ErrnoException {
    var name = request.name(0);
    boolean reopening = mount.retries().isReopening(request);
    try (var parent = mount.resolver().locate(request)) {
      if (!reopening) {
        enter(request, parent, name, reply);
        return;
      }
      try (var file = mount.child(request, parent, name)) {
        var stat = mount.writeBack().statDrained(() -> Stat.of(file.fd()));
        mount
            .retries()
            .pin(
                request,
                mount.entries().enter(request, parent, name, stat, reply),
                file.descriptor());
      }
    } catch (ErrnoException e) {
      // The second attempt has ended, unless it goes on to create the file.
      if (e.is(Errno.EACCES) || (reopening && !e.is(Errno.ESTALE))) {
        mount.retries().finished(request);
      }
      throw e;
    }
  }

  private void forgetMany(Request request, Reply reply) {
    for (int i = 0; i < request.u32(0); i++) {
      mount.entries().forget(request.u64(8 + 16 * i), request.u64(16 + 16 * i));
    }
  }

  private void makeDirectory(Request request, Reply reply) throws ErrnoException {
    var name = request.name(8);
    make(
        request,
        name,
        request.u32(0),
        request.u32(4),
        (directory, mode) -> Directories.makeDirectory(directory, name, mode),
        reply);
  }

  private void makeNode(Request request, Reply reply) throws ErrnoException {
    var name = request.name(16);
    make(
        request,
        name,
        request.u32(0),
        request.u32(8),
        (directory, mode) -> Directories.makeNode(directory, name, mode, request.u32(4)),
        reply);
  }

  private void makeSymlink(Request request, Reply reply) throws ErrnoException {
    var name = request.name(0);
    make(
        request,
        name,
        0,
        0,
        (directory, mode) ->
            Directories.makeSymlink(directory, name, request.name(name.length() + 1)),
        reply);
  }

  private void makeLink(Request request, Reply reply) throws ErrnoException {
    var name = request.name(8);
    try (var existing = mount.resolver().locate(request, request.u64(0))) {
      make(
          request,
          name,
          0,
          0,
          (directory, mode) -> Directories.makeLink(directory, name, existing.fd()),
          reply);
    }
  }

  private void make(Request request, Name name, int mode, int umask, Maker maker, Reply reply)
      throws ErrnoException {
    try (var parent = mount.resolver().locate(request)) {
      if (!mount.beginCreation(request, parent, name)) {
        int masked = Umask.apply(parent, mode, umask);
        mount.impersonation().run(request, () -> maker.make(parent.fd(), masked));
      }
      enter(request, parent, name, reply);
    }
  }

  private void enter(Request request, Located parent, Name name, Reply reply)
      throws ErrnoException {
    var stat =
        mount
            .writeBack()
            .statDrained(
                () -> mount.impersonation().call(request, () -> Stat.at(parent.fd(), name)));
    mount.entries().enter(request, parent, name, stat, reply);
  }

  private void remove(Request request, Reply reply) throws ErrnoException {
    var link = new Link(request.node(), request.name(0));
    try (var parent = mount.resolver().locate(request)) {
      var file = mount.statOrNull(request, parent, link.name());
      if (mount.beginRemoval(request, file)) {
        return;
      }
      long node = nodeOf(parent, link, file);
      if (request.op() == Op.RMDIR) {
        removeDirectory(request, parent, link.name());
      } else {
        mount.impersonation().run(request, () -> Directories.unlink(parent.fd(), link.name()));
      }
      unlinked(node, link, file);
    }
  }

  /** A FIFO or a working directory stays in use with no handle here. */
  private void unlinked(long node, Link link, @Nullable Stat file) throws ErrnoException {
    nodes.removeLink(node, link);
    if (file != null) {
      nodes.setLastAttributes(node, file.unlinked(Timestamp.ofClock()));
    }
  }

  /**
   * We close a file a moment after its user does, and until then NFS keeps it in the folder under a
   * hidden name.
   */
  private void removeDirectory(Request request, Located parent, Name name) throws ErrnoException {
    for (int attempt = 1; ; attempt++) {
      try {
        mount.impersonation().run(request, () -> Directories.removeDirectory(parent.fd(), name));
        return;
      } catch (ErrnoException e) {
        if (!e.is(Errno.ENOTEMPTY)
            || attempt == RMDIR_ATTEMPTS
            || mount.files().kindOf(parent.fd(), parent.stat()).isLocal()) {
          throw e;
        }
        LockSupport.parkNanos(RMDIR_PAUSE.toNanos());
      }
    }
  }

  private void rename(Request request, Reply reply) throws ErrnoException {
    var rename = Rename.of(request);
    var source = rename.source();
    var target = rename.target();
    try (var from = mount.resolver().locate(request, source.parent());
        var to = mount.resolver().locate(request, target.parent())) {
      var moved = mount.statOrNull(request, from, source.name());
      if (mount.beginRemoval(request, moved)) {
        return;
      }
      var other = mount.statOrNull(request, to, target.name());
      long movedNode = nodeOf(from, source, moved);
      long otherNode = nodeOf(to, target, other);
      long swappedNode = rename.isExchange() ? otherNode : NodeTable.NO_NODE;
      // Programs count on a renamed file having its content.
      mount.writeBack().drain(movedNode);
      // Both names are known throughout, so neither another thread nor a successor can lose the
      // file.
      nodes.addLink(movedNode, target);
      nodes.addLink(swappedNode, source);
      Action.Step move =
          () ->
              Directories.rename(from.fd(), source.name(), to.fd(), target.name(), rename.flags());
      try (var file = mount.child(request, from, source.name())) {
        mount.files().change(file, () -> mount.impersonation().run(request, move));
      } catch (ErrnoException e) {
        nodes.removeLink(movedNode, target);
        nodes.removeLink(swappedNode, source);
        throw e;
      }
      mount.resolver().noteRename();
      if (movedNode != otherNode) {
        nodes.removeLink(movedNode, source);
        unlinked(otherNode, target, rename.isExchange() ? null : other);
        renamed(movedNode, target);
        renamed(swappedNode, source);
      }
    }
  }

  private void renamed(long node, Link link) {
    var identity = nodes.identityOrNull(node);
    if (identity != null && identity.isByName()) {
      nodes.reidentify(node, Identity.ofFolderNamed(identity.device(), link.parent(), link.name()));
    }
  }

  private long nodeOf(Located parent, Link link, @Nullable Stat file) throws ErrnoException {
    return file == null
        ? NodeTable.NO_NODE
        : nodes.find(mount.entries().identify(parent, link, file));
  }
}
