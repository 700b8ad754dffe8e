package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.handoff.Custodian;
import dev.memlend.sidecar.handoff.Deposit;
import dev.memlend.sidecar.linux.Descriptor;
import dev.memlend.sidecar.linux.Errno;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Io;
import dev.memlend.sidecar.linux.OpenFlags;
import dev.memlend.sidecar.linux.Stat;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** The open files. Each has a descriptor of its own on the volume, and the custodian has a copy. */
final class Handles implements AutoCloseable {
  private final Custodian custodian;
  private final CachedFiles files;
  private final Runnable onWritable;
  private final Map<Long, Handle> byId = new ConcurrentHashMap<>();
  private final Map<Long, Set<Handle>> byNode = new HashMap<>();

  Handles(Custodian custodian, CachedFiles files, Runnable onWritable) {
    this.custodian = custodian;
    this.files = files;
    this.onWritable = onWritable;
  }

  /**
   * Takes over the descriptor. The id is that of the request, so an open that is resent replaces
   * its first attempt.
   */
  Handle add(Request open, long node, Located file, int flags) throws ErrnoException {
    var earlier = byId.get(open.id());
    if (earlier != null) {
      remove(earlier);
    }
    var cached = files.acquire(node, file.fd(), file.stat());
    var handle =
        register(
            new Handle(
                open.id(),
                node,
                file.descriptor().release(),
                flags & OpenFlags.ACCESS_MODE,
                cached));
    custodian.keep(Deposit.ofHandle(node, handle.id), handle.fd);
    return handle;
  }

  /** A file that the volume no longer has is given up, and its user gets ESTALE. */
  void inherit(Deposit deposit, int fd) {
    try {
      int accessMode = Io.openFlags(fd) & OpenFlags.ACCESS_MODE;
      register(
          new Handle(
              deposit.handle(),
              deposit.node(),
              fd,
              accessMode,
              files.acquire(deposit.node(), fd, Stat.of(fd))));
    } catch (ErrnoException gone) {
      custodian.drop(deposit);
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

  synchronized @Nullable Descriptor duplicateAny(long node) throws ErrnoException {
    var open = byNode.get(node);
    return open == null ? null : new Descriptor(Io.duplicate(open.iterator().next().fd));
  }

  synchronized long writersOf(long node) {
    return byNode.getOrDefault(node, Set.of()).stream().filter(Handle::isWritable).count();
  }

  void remove(Handle handle) {
    custodian.drop(Deposit.ofHandle(handle.node, handle.id));
    unregister(handle);
    files.release(handle.file);
    handle.release();
  }

  int size() {
    return byId.size();
  }

  private synchronized Handle register(Handle handle) {
    if (handle.isWritable()) {
      onWritable.run();
    }
    byId.put(handle.id, handle);
    byNode.computeIfAbsent(handle.node, node -> HashSet.newHashSet(1)).add(handle);
    return handle;
  }

  private synchronized void unregister(Handle handle) {
    byId.remove(handle.id);
    byNode.computeIfPresent(
        handle.node, (node, open) -> open.remove(handle) && open.isEmpty() ? null : open);
  }

  @Override
  public void close() {
    byId.values().forEach(this::remove);
  }
}
