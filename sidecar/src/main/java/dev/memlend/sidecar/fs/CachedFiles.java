package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Stat;
import dev.memlend.protocol.VolumeKind;
import dev.memlend.sidecar.recovery.NodeTable;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * The version of every open file, and of the last few closed ones that were written or have not
 * settled.
 */
final class CachedFiles {
  private static final int MAX_CLOSED = 2048;
  private static final Duration RECHECK = Duration.ofSeconds(1);

  private final NodeTable nodes;
  private final FileSystemKinds kinds;
  private final VersionedFiles versions;
  private final Map<Identity, CachedFile> open = new HashMap<>();
  private final LinkedHashMap<Identity, CachedFile> closed = new LinkedHashMap<>();
  private volatile Consumer<CachedFile> onChange = _ -> {};

  CachedFiles(NodeTable nodes, Volume volume, PageCache cache) {
    this.nodes = nodes;
    kinds = new FileSystemKinds(nodes);
    versions = new VersionedFiles(cache, volume.settings(), RECHECK);
  }

  /** The listener hears of each {@link #change} to a file that is known here. */
  void onChange(Consumer<CachedFile> listener) {
    onChange = listener;
  }

  CachedFile acquire(int fd, Stat stat) throws ErrnoException {
    var kind = kinds.of(fd, stat);
    synchronized (this) {
      var file = acquireIfKnown(stat.identity());
      if (file == null) {
        file = new CachedFile(stat.identity(), kind, versions.newFile(kind.traits()), nodes);
        file.users = 1;
        open.put(file.identity, file);
      }
      return file;
    }
  }

  /** For a caller that has acquired the file, and must now release it once more. */
  synchronized void retain(CachedFile file) {
    file.users++;
  }

  synchronized void release(CachedFile file) {
    if (--file.users > 0) {
      return;
    }
    open.remove(file.identity);
    if (file.identity.type() == Stat.REGULAR && file.content.isWorthKeeping()) {
      closed.put(file.identity, file);
    }
    if (closed.size() > MAX_CLOSED) {
      closed.pollFirstEntry().getValue().content.forget();
    }
  }

  /** Changes a file's size, name or attributes, other than through a writer's descriptor. */
  void change(Located file, Action.Step change) throws ErrnoException {
    var cached = acquireIfKnown(file.stat().identity());
    if (cached == null) {
      change.run();
      return;
    }
    try {
      cached.content.change(cached.through(file.fd()), /* byWriter= */ false, change.asChange());
      onChange.accept(cached);
    } finally {
      release(cached);
    }
  }

  /** It makes no call, so it is null until some file beside this one has been opened. */
  @Nullable VolumeKind kindIfKnown(Identity file) {
    var kind = kinds.known(file.device());
    return kind == null ? null : kind.traits().kind();
  }

  VolumeKind kindOf(int fd, Stat stat) throws ErrnoException {
    return kinds.of(fd, stat).traits().kind();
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
