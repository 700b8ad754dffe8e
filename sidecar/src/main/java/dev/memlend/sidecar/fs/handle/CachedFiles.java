package dev.memlend.sidecar.fs.handle;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.version.Extent;
import dev.memlend.client.internal.version.VersionedFiles;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Stat;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.recovery.NodeTable;
import dev.memlend.sidecar.task.Action;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The version of every open file, and of the last few closed ones that were written or have not
 * settled.
 */
public final class CachedFiles {
  private static final int MAX_CLOSED = 2048;
  private static final Duration RECHECK = Duration.ofSeconds(1);

  private final NodeTable nodes;

  private final VersionedFiles versions;
  private final Map<Identity, CachedFile> open = new HashMap<>();
  private final LinkedHashMap<Identity, CachedFile> closed = new LinkedHashMap<>();
  private volatile Consumer<CachedFile> onChange = _ -> {};

  public CachedFiles(NodeTable nodes, Supplier<VolumeSettings> settings, PageCache cache) {
    this.nodes = nodes;

    versions = new VersionedFiles(cache, settings, RECHECK);
  }

  /** The listener hears of each {@link #change} to a file that is known here. */
  public void onChange(Consumer<CachedFile> listener) {
    onChange = listener;
  }

  public CachedFile acquire(Located<?> found) throws ErrnoException {
    var traits = found.file().traits();
    var identity = found.stat().identity();
    synchronized (this) {
      var file = acquireIfKnown(identity);
      if (file == null) {
        file = new CachedFile(identity, traits, versions.newFile(traits.versioning()), nodes);
        file.users = 1;
        open.put(file.identity, file);
      }
      return file;
    }
  }

  /** For a caller that has acquired the file, and must now release it once more. */
  public synchronized void retain(CachedFile file) {
    file.users++;
  }

  public synchronized void release(CachedFile file) {
    if (--file.users > 0 || !open.remove(file.identity, file)) {
      return;
    }
    if (file.identity.type() == Stat.REGULAR && file.content.isWorthKeeping()) {
      closed.put(file.identity, file);
    }
    if (closed.size() > MAX_CLOSED) {
      closed.pollFirstEntry().getValue().content.forget();
    }
  }

  /** Its present users keep it, and the next one starts afresh. */
  synchronized void detach(Identity identity) {
    open.remove(identity);
  }

  /** Changes a file's size, name or attributes, other than through a writer's descriptor. */
  public void change(Located<?> found, Action.Step change) throws ErrnoException {
    var cached = acquireIfKnown(found.stat().identity());
    if (cached == null) {
      change.run();
      return;
    }
    try {
      var source = cached.versionsThrough(found.file());
      cached.content.change(
          source, /* byWriter= */ false, CachedFile.changeOf(Extent.NONE, change));
      onChange.accept(cached);
    } finally {
      release(cached);
    }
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
