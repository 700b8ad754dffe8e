package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.linux.ErrnoException;
import dev.memlend.sidecar.linux.Identity;
import dev.memlend.sidecar.linux.Kernel;
import dev.memlend.sidecar.linux.Stat;
import dev.memlend.sidecar.linux.VolumeStat;
import dev.memlend.sidecar.state.NodeTable;
import dev.memlend.sidecar.version.FileVersion;
import dev.memlend.sidecar.version.Moment;
import dev.memlend.sidecar.version.Timestamps;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * The version of every open file, and of the last few closed ones that were written or have not
 * settled.
 */
final class CachedFiles {
  private static final int MAX_CLOSED = 2048;

  /** Some 5 MiB of heap, for 64 GiB of files that have been written all over. */
  private static final int WRITTEN_CHUNKS = 16_384;

  private final NodeTable nodes;
  private final FreshPages freshPages;
  private final boolean multigrainKernel = Kernel.isAtLeast(6, 13);
  private final Semaphore budget = new Semaphore(WRITTEN_CHUNKS);
  private final Map<Integer, Timestamps> timestampsByDevice = new ConcurrentHashMap<>();
  private final Map<Identity, CachedFile> open = new HashMap<>();
  private final LinkedHashMap<Identity, CachedFile> closed = new LinkedHashMap<>();

  CachedFiles(NodeTable nodes, Volume volume, PageCache cache) {
    this.nodes = nodes;
    freshPages = new FreshPages(cache);
  }

  CachedFile acquire(long node, int fd, Stat stat) throws ErrnoException {
    var timestamps = timestampsOf(fd, stat);
    String scope = timestamps == Timestamps.UNKNOWN ? "\0" + pathOrUnique(node) : "";
    synchronized (this) {
      var file = acquireIfKnown(stat.identity());
      if (file == null) {
        file =
            new CachedFile(
                stat.identity(),
                new FileVersion(stat, Moment.now(), timestamps, budget),
                timestamps,
                scope,
                freshPages,
                nodes);
        file.users = 1;
        open.put(file.identity, file);
      }
      return file;
    }
  }

  synchronized void release(CachedFile file) {
    if (--file.users > 0) {
      return;
    }
    open.remove(file.identity);
    if (file.identity.type() == Stat.REGULAR && file.version.isWorthKeeping(System.nanoTime())) {
      closed.put(file.identity, file);
    }
    if (closed.size() > MAX_CLOSED) {
      closed.pollFirstEntry().getValue().version.distrust();
    }
  }

  /**
   * Changes a file's size or attributes. One that is in use keeps the pages that the change leaves
   * alone.
   */
  void change(long node, Located file, Action.Step change) throws ErrnoException {
    var cached = acquireIfKnown(file.stat().identity());
    if (cached == null) {
      change.run();
      return;
    }
    try {
      cached.change(
          node,
          file.fd(),
          size -> {
            change.run();
            return CachedFile.Extent.NONE;
          });
    } finally {
      release(cached);
    }
  }

  private String pathOrUnique(long node) {
    var path = nodes.pathOf(node);
    return path == null ? UUID.randomUUID().toString() : path.latin1();
  }

  VolumeKind kindOf(int fd, Stat stat) throws ErrnoException {
    return timestampsOf(fd, stat).kind();
  }

  private Timestamps timestampsOf(int fd, Stat stat) throws ErrnoException {
    var known = timestampsByDevice.get(stat.identity().device());
    if (known == null) {
      known = Timestamps.of(VolumeStat.of(fd).magic(), multigrainKernel);
      timestampsByDevice.put(stat.identity().device(), known);
    }
    return known;
  }

  private synchronized @Nullable CachedFile acquireIfKnown(Identity identity) {
    var file = open.containsKey(identity) ? open.get(identity) : closed.remove(identity);
    if (file != null) {
      file.users++;
      open.put(identity, file);
    }
    return file;
  }
}
