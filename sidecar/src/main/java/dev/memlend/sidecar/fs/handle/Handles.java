package dev.memlend.sidecar.fs.handle;

import static java.util.Objects.requireNonNull;

import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import dev.memlend.sidecar.fs.api.Call;
import dev.memlend.sidecar.fs.api.Notifications;
import dev.memlend.sidecar.fs.api.Operation;
import dev.memlend.sidecar.recovery.NodeTable;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The open files. Each has an open file of its own on the volume, which outlives the process. */
public final class Handles implements AutoCloseable {
  private final Backend backend;
  private final CachedFiles files;
  private final Notifications kernel;
  private final Map<Long, Handle> byId = new ConcurrentHashMap<>();
  private final Map<Long, OpenNode> byNode = new ConcurrentHashMap<>();

  public Handles(Backend backend, CachedFiles files, Notifications kernel) {
    this.backend = backend;
    this.files = files;
    this.kernel = kernel;
  }

  /** The id is that of the call, so an open that is resent replaces its first attempt. */
  public Handle add(Call open, long node, Located<OpenFile> opened, int callersFlags)
      throws ErrnoException {
    boolean appending =
        (callersFlags & OpenFlags.APPEND) != 0
            && (callersFlags & OpenFlags.ACCESS_MODE) != OpenFlags.READ_ONLY;
    if (opened.file().isDeferred()) {
      return put(Handle.deferredId(open.id(), opened.stat()), node, opened);
    }
    return put(appending ? open.id() | Handle.DIRECT : open.id(), node, opened);
  }

  public Handle put(long id, long node, Located<OpenFile> opened) throws ErrnoException {
    var earlier = byId.get(id);
    if (earlier != null) {
      remove(earlier);
    }
    var handle = register(id, node, opened, files.acquire(opened));
    handle.file.save(handle.savedId());
    return handle;
  }

  /** Takes over those of a predecessor's files that were handles' own. */
  public void inherit(Map<SavedFileId, Located<OpenFile>> saved) throws ErrnoException {
    for (var id : saved.keySet()) {
      if (id.lockOwner().isEmpty()) {
        try (var opened = requireNonNull(saved.get(id))) {
          var handle = register(id.handle(), id.node(), opened, files.acquire(opened));
          handle.open.kernelSize.unknown();
          handle.locks.inherited();
        }
      }
    }
  }

  /** ESTALE if the handle died with an earlier server. */
  public Handle of(Operation operation) throws ErrnoException {
    var handle = find(operation.handle());
    if (handle == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return handle;
  }

  public @Nullable Handle find(long id) {
    return byId.get(id);
  }

  public @Nullable OpenNode ofNode(long node) {
    return byNode.get(node);
  }

  /** The version that a regular file's deferred handles show, if it has any. */
  public @Nullable Stat deferredVersionOf(long node) {
    var open = byNode.get(node);
    if (open != null) {
      for (var handle : open.handles) {
        if (handle.statAtOpen.isRegular() && handle.file.isDeferred()) {
          return handle.statAtOpen;
        }
      }
    }
    return null;
  }

  /** Leaves a node to the handles that it has. The file's next lookup gets a new one. */
  public void retire(long node, NodeTable nodes) throws ErrnoException {
    var identity = nodes.identity(node);
    nodes.reidentify(node, identity.isolated());
    files.detach(identity);
  }

  public synchronized @Nullable FileRef retainAny(long node) {
    var open = byNode.get(node);
    return open == null ? null : open.handles.iterator().next().file.retain();
  }

  public synchronized long writersOf(long node) {
    var open = byNode.get(node);
    return open == null ? 0 : open.handles.stream().filter(Handle::isWritable).count();
  }

  public void remove(Handle handle) {
    handle.file.cancelSave();
    backend.unsave(handle.savedId());
    if (unregister(handle)) {
      files.release(handle.cached);
      handle.release();
    }
  }

  public int size() {
    return byId.size();
  }

  private synchronized Handle register(
      long id, long node, Located<OpenFile> opened, CachedFile cached) {
    var open = byNode.computeIfAbsent(node, _ -> new OpenNode(opened.stat().size()));
    var handle = new Handle(id, node, opened.file().retain(), opened.stat(), open, cached);
    if (handle.isWritable()) {
      kernel.expectWrites();
    }
    OpenFileLimit.opened();
    byId.put(id, handle);
    open.handles.add(handle);
    open.reported(opened.stat());
    return handle;
  }

  private synchronized boolean unregister(Handle handle) {
    if (!handle.open.handles.remove(handle)) {
      return false;
    }
    OpenFileLimit.closed();
    byId.remove(handle.id);
    if (handle.open.handles.isEmpty()) {
      byNode.remove(handle.node);
    }
    return true;
  }

  @Override
  public void close() {
    byId.values().forEach(this::remove);
  }
}
