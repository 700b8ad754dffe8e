package dev.memlend.sidecar.fs;

import dev.memlend.linux.Descriptor;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Io;
import dev.memlend.sidecar.fuse.Reply;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Descriptors of the few folders that a walk from the root serves badly: those deep in the tree,
 * and those beneath one that cannot be searched. Thread-safe.
 *
 * <p>A walk may start at one only if the kernel does not cache its name. Then every path through it
 * is looked up anew, which is what shows another's rename of a folder above.
 */
final class HeldFolders implements AutoCloseable {
  private static final int MAX_FOLDERS = 512;
  private static final long NAME_LIFETIME_NANOS = TimeUnit.SECONDS.toNanos(Reply.VALID_SECONDS);

  private final LinkedHashMap<Long, Held> byNode = new LinkedHashMap<>();

  private record Held(int fd, long startFromNanos) {}

  /** Takes over the descriptor. */
  void hold(long node, Descriptor folder, boolean nameMayBeCached) {
    var held =
        new Held(folder.release(), System.nanoTime() + (nameMayBeCached ? NAME_LIFETIME_NANOS : 0));
    Held spare;
    synchronized (this) {
      spare = byNode.putIfAbsent(node, held) == null ? null : held;
      if (byNode.size() > MAX_FOLDERS) {
        spare = byNode.pollFirstEntry().getValue();
      }
    }
    closeIfAny(spare);
  }

  synchronized boolean holds(long node) {
    return byNode.containsKey(node);
  }

  synchronized boolean isStart(long node) {
    var held = byNode.get(node);
    return held != null && System.nanoTime() - held.startFromNanos >= 0;
  }

  synchronized @Nullable Descriptor duplicate(long node) throws ErrnoException {
    var held = byNode.get(node);
    if (held == null) {
      return null;
    }
    byNode.putLast(node, held);
    return new Descriptor(Io.duplicate(held.fd));
  }

  synchronized List<Long> nodes() {
    return List.copyOf(byNode.keySet());
  }

  void release(long node) {
    Held held;
    synchronized (this) {
      held = byNode.remove(node);
    }
    closeIfAny(held);
  }

  private static void closeIfAny(@Nullable Held held) {
    if (held != null) {
      Io.close(held.fd);
    }
  }

  @Override
  public void close() {
    nodes().forEach(this::release);
  }
}
