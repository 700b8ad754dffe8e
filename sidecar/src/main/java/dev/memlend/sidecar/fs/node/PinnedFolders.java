package dev.memlend.sidecar.fs.node;

import dev.memlend.linux.ErrnoException;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.fs.api.Result;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * References to the few folders that a walk from the root serves badly: those deep in the tree, and
 * those beneath one that cannot be searched. Thread-safe.
 *
 * <p>A walk may start at one only if the kernel does not cache its name. Then every path through it
 * is looked up anew, which is what shows another's rename of a folder above.
 */
public final class PinnedFolders implements AutoCloseable {
  private static final int MAX_FOLDERS = 512;
  private static final long NAME_LIFETIME_NANOS = TimeUnit.SECONDS.toNanos(Result.VALID_SECONDS);

  private final LinkedHashMap<Long, Pin> byNode = new LinkedHashMap<>();

  private record Pin(FileRef folder, long startFromNanos) {}

  public void pin(long node, FileRef folder, boolean nameMayBeCached) {
    FileRef held;
    try {
      held = folder.uncached();
    } catch (ErrnoException _) {
      // It has gone since it was found.
      return;
    }
    var pinned = new Pin(held, System.nanoTime() + (nameMayBeCached ? NAME_LIFETIME_NANOS : 0));
    Pin spare;
    synchronized (this) {
      spare = byNode.putIfAbsent(node, pinned) == null ? null : pinned;
      if (byNode.size() > MAX_FOLDERS) {
        spare = byNode.pollFirstEntry().getValue();
      }
    }
    closeIfAny(spare);
  }

  synchronized boolean isPinned(long node) {
    return byNode.containsKey(node);
  }

  synchronized boolean isStart(long node) {
    var pinned = byNode.get(node);
    return pinned != null && System.nanoTime() - pinned.startFromNanos >= 0;
  }

  public synchronized @Nullable FileRef retain(long node) {
    var pinned = byNode.get(node);
    if (pinned == null) {
      return null;
    }
    byNode.putLast(node, pinned);
    return pinned.folder.retain();
  }

  public synchronized List<Long> nodes() {
    return List.copyOf(byNode.keySet());
  }

  public void release(long node) {
    Pin pinned;
    synchronized (this) {
      pinned = byNode.remove(node);
    }
    closeIfAny(pinned);
  }

  private static void closeIfAny(@Nullable Pin pinned) {
    if (pinned != null) {
      pinned.folder.close();
    }
  }

  @Override
  public void close() {
    nodes().forEach(this::release);
  }
}
