package dev.memlend.sidecar.fs;

import static dev.memlend.sidecar.fs.api.Result.Status.DONE;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Operation.Forget;
import dev.memlend.sidecar.fs.api.Operation.MakeFolder;
import dev.memlend.sidecar.fs.api.Operation.MakeLink;
import dev.memlend.sidecar.fs.api.Operation.MakeNode;
import dev.memlend.sidecar.fs.api.Operation.MakeSymlink;
import dev.memlend.sidecar.fs.api.Operation.Remove;
import dev.memlend.sidecar.fs.api.Operation.Rename;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.fs.node.Entries;
import dev.memlend.sidecar.recovery.Link;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.task.Action;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The calls that look up, make, move and remove names. */
final class NameOps {
  private final MountContext mount;
  private final NodeTable nodes;
  private final DeferredHandles deferredHandles;

  @FunctionalInterface
  private interface Maker {
    void makeIn(FileRef folder) throws ErrnoException;
  }

  NameOps(MountContext mount, DeferredHandles deferredHandles) {
    this.deferredHandles = deferredHandles;
    this.mount = mount;
    this.nodes = mount.nodes();
  }

  /** Without a metadata TTL absent names are not cached, so another's new file is seen at once. */
  Result lookUp(Call call, Name name) throws ErrnoException {
    boolean reopening = mount.retries().isReopening(call);
    try (var parent = mount.resolver().locate(call)) {
      if (!reopening) {
        return enterOrAbsent(call, parent, name);
      }
      try (var found = parent.file().findAfresh(call, name)) {
        var stat = mount.writeBack().statDrained(found.file()::stat);
        deferredHandles.beforeReopen(stat);
        var entry = mount.entries().enter(call, parent, name, stat);
        mount.retries().pin(call, entry.node(), found.file());
        return entry;
      }
    } catch (ErrnoException e) {
      // The second attempt has ended, unless it goes on to create the file.
      if (e.is(Errno.EACCES) || (reopening && !e.is(Errno.ESTALE))) {
        mount.retries().finished(call);
      }
      throw e;
    }
  }

  Result forget(List<Forget> references) {
    references.forEach(forget -> mount.entries().forget(forget.node(), forget.count()));
    return DONE;
  }

  Result makeFolder(Call call, MakeFolder it) throws ErrnoException {
    return make(call, it.name(), in -> in.makeFolder(call, it.name(), it.mode(), it.umask()));
  }

  Result makeNode(Call call, MakeNode it) throws ErrnoException {
    return make(
        call, it.name(), in -> in.makeNode(call, it.name(), it.mode(), it.umask(), it.device()));
  }

  Result makeSymlink(Call call, MakeSymlink it) throws ErrnoException {
    return make(call, it.name(), in -> in.makeSymlink(call, it.name(), it.target()));
  }

  Result makeLink(Call call, MakeLink it) throws ErrnoException {
    try (var existing = mount.resolver().locate(call, it.existingNode())) {
      return make(call, it.name(), in -> in.makeLink(call, it.name(), existing.file()));
    }
  }

  private Result make(Call call, Name name, Maker maker) throws ErrnoException {
    try (var parent = mount.resolver().locate(call)) {
      if (!mount.beginCreation(call, parent, name)) {
        maker.makeIn(parent.file());
      }
      return enter(call, parent, name);
    } catch (ErrnoException e) {
      throw call.operation() instanceof MakeNode made
              && (made.mode() & Stat.TYPE_MASK) == Stat.SOCKET
          ? e
          : mount.refusedName(call, e);
    }
  }

  private Result enterOrAbsent(Call call, Located<?> parent, Name name) throws ErrnoException {
    try {
      return enter(call, parent, name);
    } catch (ErrnoException e) {
      if (e.is(Errno.ENOENT)
          && mount.backend().cachesMetadata()
          && mount.entries().mayCacheNamesIn(call.node(), parent)) {
        return Result.Status.ABSENT;
      }
      throw e;
    }
  }

  private Result enter(Call call, Located<?> parent, Name name) throws ErrnoException {
    var stat = mount.writeBack().statDrained(() -> parent.file().statAt(call, name));
    return mount.entries().enter(call, parent, name, stat);
  }

  Result remove(Call call, Remove remove) throws ErrnoException {
    var link = new Link(call.node(), remove.name());
    try (var parent = mount.resolver().locate(call)) {
      var file = mount.statOrNull(call, parent, link.name());
      if (mount.beginRemoval(call, file)) {
        return DONE;
      }
      long node = nodeOf(parent, link, file);
      if (remove.isFolder()) {
        parent.file().removeFolder(call, link.name());
      } else {
        parent.file().unlink(call, link.name());
      }
      unlinked(node, link, file);
      return DONE;
    }
  }

  /** A FIFO or a working directory stays in use with no handle here. */
  private void unlinked(long node, Link link, @Nullable Stat file) throws ErrnoException {
    nodes.removeLink(node, link);
    if (file != null) {
      nodes.setLastAttributes(node, file.unlinked(Timestamp.ofClock()));
    }
  }

  Result rename(Call call, Rename rename) throws ErrnoException {
    var source = rename.source();
    var target = rename.target();
    try (var from = mount.resolver().locate(call, source.parent());
        var to = mount.resolver().locate(call, target.parent())) {
      var moved = mount.statOrNull(call, from, source.name());
      if (mount.beginRemoval(call, moved)) {
        return DONE;
      }
      var other = mount.statOrNull(call, to, target.name());
      long movedNode = nodeOf(from, source, moved);
      long otherNode = nodeOf(to, target, other);
      long swappedNode = rename.isExchange() ? otherNode : NodeTable.NO_NODE;
      // Programs count on a renamed file having its content.
      mount.writeBack().drain(movedNode);
      // Both names are known throughout, so no other thread or successor can lose the file.
      nodes.addLink(movedNode, target);
      nodes.addLink(swappedNode, source);
      Action.Step move =
          () -> from.file().rename(call, source.name(), to.file(), target.name(), rename.flags());
      try (var folder = from.file().uncached();
          var file = folder.find(call, source.name())) {
        mount.files().change(file, move);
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
      return DONE;
    }
  }

  private void renamed(long node, Link link) {
    var identity = nodes.identityOrNull(node);
    if (identity != null && identity.isByName()) {
      nodes.reidentify(node, Identity.ofFolderNamed(identity.device(), link.parent(), link.name()));
    }
  }

  private long nodeOf(Located<?> parent, Link link, @Nullable Stat file) throws ErrnoException {
    return file == null ? NodeTable.NO_NODE : nodes.find(Entries.identify(parent, link, file));
  }
}
