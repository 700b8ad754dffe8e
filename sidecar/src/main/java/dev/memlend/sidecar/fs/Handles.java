package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.linux.OpenFlags;
import dev.memlend.linux.Stat;
import dev.memlend.mount.handoff.StoredFd;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.FdStore;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The open files. Each has a descriptor of its own on the volume, and the node plugin has a copy.
 */
final class Handles implements AutoCloseable {
  private final FdStore fdStore;
  private final CachedFiles files;
  private final Runnable onWritable;
  private final Map<Long, Handle> byId = new ConcurrentHashMap<>();
  private final Map<Long, OpenNode> byNode = new ConcurrentHashMap<>();

  Handles(FdStore fdStore, CachedFiles files, Runnable onWritable) {
    this.fdStore = fdStore;
    this.files = files;
    this.onWritable = onWritable;
  }

  /**
   * Takes over the descriptor. The id is that of the request, so an open that is resent replaces
   * its first attempt.
   */
  Handle add(Request open, long node, Located file, int flags) throws ErrnoException {
    boolean appending =
        (flags & OpenFlags.APPEND) != 0 && (flags & OpenFlags.ACCESS_MODE) != OpenFlags.READ_ONLY;
    long id = appending ? open.id() | Handle.DIRECT : open.id();
    var earlier = byId.get(id);
    if (earlier != null) {
      remove(earlier);
    }
    int onVolume = appending ? Io.openFlags(file.fd()) : flags & OpenFlags.ACCESS_MODE;
    var cached = files.acquire(file.fd(), file.stat());
    var handle = register(id, node, file.descriptor().release(), onVolume, file.stat(), cached);
    handle.open.shown(file.stat());
    fdStore.keep(StoredFd.ofHandle(node, handle.id), handle.fd);
    return handle;
  }

  /** A file that the volume no longer has is given up, and its user gets ESTALE. */
  void inherit(StoredFd stored, int fd) {
    try {
      int flags = Io.openFlags(fd);
      var stat = Stat.of(fd);
      var handle =
          register(stored.handle(), stored.node(), fd, flags, stat, files.acquire(fd, stat));
      handle.open.shown(stat);
      handle.open.kernelSize.unknown();
      handle.locks.inherited();
    } catch (ErrnoException gone) {
      fdStore.drop(stored);
      Io.close(fd);
    }
  }

  /**
   * Most requests on an open file start with its handle. ESTALE if that died with an earlier
   * server.
   */
  Handle of(Request request) throws ErrnoException {
    var handle = find(request.u64(0));
    if (handle == null) {
      throw new ErrnoException(Errno.ESTALE);
    }
    return handle;
  }

  @Nullable Handle find(long id) {
    return byId.get(id);
  }

  List<OpenNode> openNodes() {
    return List.copyOf(byNode.values());
  }

  @Nullable OpenNode ofNode(long node) {
    return byNode.get(node);
  }

  synchronized @Nullable Descriptor duplicateAny(long node) throws ErrnoException {
    var open = byNode.get(node);
    return open == null ? null : new Descriptor(Io.duplicate(open.handles.iterator().next().fd));
  }

  synchronized long writersOf(long node) {
    var open = byNode.get(node);
    return open == null ? 0 : open.handles.stream().filter(Handle::isWritable).count();
  }

  void remove(Handle handle) {
    fdStore.drop(StoredFd.ofHandle(handle.node, handle.id));
    unregister(handle);
    files.release(handle.file);
    handle.release();
  }

  int size() {
    return byId.size();
  }

  private synchronized Handle register(
      long id, long node, int fd, int flags, Stat stat, CachedFile file) {
    var handle =
        new Handle(
            id,
            node,
            fd,
            flags,
            byNode.computeIfAbsent(node, _ -> new OpenNode(stat.size())),
            file);
    if (handle.isWritable()) {
      onWritable.run();
    }
    OpenFileLimit.opened();
    byId.put(id, handle);
    handle.open.handles.add(handle);
    return handle;
  }

  private synchronized void unregister(Handle handle) {
    OpenFileLimit.closed();
    byId.remove(handle.id);
    if (handle.open.handles.remove(handle) && handle.open.handles.isEmpty()) {
      byNode.remove(handle.node);
    }
  }

  @Override
  public void close() {
    byId.values().forEach(this::remove);
  }
}
