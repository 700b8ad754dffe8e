package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Handler;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Reply;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.linux.Directories;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Name;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.state.Link;
import dev.memlend.sidecar.state.NodeTable;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** The requests that look up, make, move and remove names. */
final class NameOps {
  private static final int RMDIR_ATTEMPTS = 4;
  private static final Duration RMDIR_PAUSE = Duration.ofMillis(5);

  private final Tree tree;
  private final NodeTable nodes;

  @FunctionalInterface
  private interface Maker {
    void make(int directory, int mode) throws ErrnoException;
  }

  NameOps(Tree tree) {
    this.tree = tree;
    this.nodes = tree.nodes();
  }

  void register(Map<Op, Handler> handlers) {
    handlers.put(Op.LOOKUP, this::lookUp);
    handlers.put(Op.FORGET, (request, reply) -> nodes.forget(request.node(), request.u64(0)));
    handlers.put(Op.BATCH_FORGET, this::forgetMany);
    handlers.put(Op.MKDIR, this::makeDirectory);
    handlers.put(Op.MKNOD, this::makeNode);
    handlers.put(Op.SYMLINK, this::makeSymlink);
    handlers.put(Op.LINK, this::makeLink);
    handlers.put(Op.UNLINK, this::remove);
    handlers.put(Op.RMDIR, this::remove);
    handlers.put(Op.RENAME, (request, reply) -> rename(request, 8, 0));
    handlers.put(Op.RENAME2, (request, reply) -> rename(request, 16, request.u32(8)));
  }

  /** Absent names are not cached, so a file that another has made is seen at once. */
  private void lookUp(Request request, Reply reply) throws ErrnoException {
    var name = request.name(0);
    try (var parent = tree.origin().locate(request.node())) {
      if (!tree.retries().isReopening(request)) {
        enter(
            request,
            name,
            tree.writeBack()
                .statDrained(
                    () -> tree.impersonation().call(request, () -> Stat.at(parent.fd(), name))),
            reply);
        return;
      }
      try (var file =
          Located.of(
              tree.impersonation()
                  .call(
                      request, () -> Directories.openBeneath(parent.fd(), name, OpenFlags.PATH)))) {
        var stat = tree.writeBack().statDrained(() -> Stat.of(file.fd()));
        tree.retries().pin(request, enter(request, name, stat, reply), file.descriptor());
      } catch (ErrnoException e) {
        // An open that may create the file goes on from here, and one that may not has ended.
        tree.retries().finished(request);
        throw e;
      }
    }
  }

  private void forgetMany(Request request, Reply reply) {
    for (int i = 0; i < request.u32(0); i++) {
      nodes.forget(request.u64(8 + 16 * i), request.u64(16 + 16 * i));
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
    try (var existing = tree.origin().locate(request.u64(0))) {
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
    try (var parent = tree.origin().locate(request.node())) {
      if (!tree.beginCreation(request, parent, name)) {
        int masked = Umask.apply(parent, mode, umask);
        tree.impersonation().run(request, () -> maker.make(parent.fd(), masked));
      }
      enter(request, name, tree.writeBack().statDrained(() -> Stat.at(parent.fd(), name)), reply);
    }
  }

  private long enter(Request request, Name name, Stat stat, Reply reply) throws ErrnoException {
    long node = nodes.lookedUp(stat, new Link(request.node(), name));
    reply.entry(node, stat);
    return node;
  }

  private void remove(Request request, Reply reply) throws ErrnoException {
    var name = request.name(0);
    try (var parent = tree.origin().locate(request.node())) {
      var file = Stat.atOrNull(parent.fd(), name);
      if (tree.beginRemoval(request, file)) {
        return;
      }
      if (request.op() == Op.RMDIR) {
        removeDirectory(request, parent, name);
      } else {
        tree.impersonation().run(request, () -> Directories.unlink(parent.fd(), name));
      }
      nodes.removeLink(nodeOf(file), new Link(request.node(), name));
    }
  }

  /**
   * We close a file a moment after its user does, and until then NFS keeps it in the folder under a
   * hidden name.
   */
  private void removeDirectory(Request request, Located parent, Name name) throws ErrnoException {
    for (int attempt = 1; ; attempt++) {
      try {
        tree.impersonation().run(request, () -> Directories.removeDirectory(parent.fd(), name));
        return;
      } catch (ErrnoException e) {
        if (!e.is(Errno.ENOTEMPTY)
            || attempt == RMDIR_ATTEMPTS
            || tree.files().kindOf(parent.fd(), parent.stat()).isLocal()) {
          throw e;
        }
        LockSupport.parkNanos(RMDIR_PAUSE.toNanos());
      }
    }
  }

  private void rename(Request request, int namesOffset, int flags) throws ErrnoException {
    var source = new Link(request.node(), request.name(namesOffset));
    var target = new Link(request.u64(0), request.name(namesOffset + source.name().length() + 1));
    try (var from = tree.origin().locate(source.parent());
        var to = tree.origin().locate(target.parent())) {
      var moved = Stat.atOrNull(from.fd(), source.name());
      if (tree.beginRemoval(request, moved)) {
        return;
      }
      long movedNode = nodeOf(moved);
      long otherNode = nodeOf(Stat.atOrNull(to.fd(), target.name()));
      long swappedNode = (flags & Directories.RENAME_EXCHANGE) == 0 ? NodeTable.NO_NODE : otherNode;
      // Programs count on a renamed file having its content.
      tree.writeBack().drain(movedNode);
      // Both names are known throughout, so neither another thread nor a successor can lose the
      // file.
      nodes.addLink(movedNode, target);
      nodes.addLink(swappedNode, source);
      try (var file =
          Located.of(Directories.openBeneath(from.fd(), source.name(), OpenFlags.PATH))) {
        tree.files()
            .change(
                movedNode,
                file,
                () ->
                    tree.impersonation()
                        .run(
                            request,
                            () ->
                                Directories.rename(
                                    from.fd(), source.name(), to.fd(), target.name(), flags)));
      } catch (ErrnoException e) {
        nodes.removeLink(movedNode, target);
        nodes.removeLink(swappedNode, source);
        throw e;
      }
      tree.origin().noteRename();
      if (movedNode != otherNode) {
        nodes.removeLink(movedNode, source);
        nodes.removeLink(otherNode, target);
      }
    }
  }

  private long nodeOf(@Nullable Stat file) {
    return file == null ? NodeTable.NO_NODE : nodes.find(file.identity());
  }
}
