package dev.memlend.sidecar.backend.metadata;

import dev.memlend.client.internal.metadata.Found;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Privileges;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.backend.Caller;
import dev.memlend.sidecar.backend.Credentials;
import dev.memlend.sidecar.backend.FileRef;
import dev.memlend.sidecar.backend.Located;
import dev.memlend.sidecar.backend.OpenFile;
import dev.memlend.sidecar.backend.SavedFileId;
import dev.memlend.sidecar.backend.Traits;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Answers from a {@link MetadataCache} while the volume has a metadata TTL. Without one it only
 * passes calls on, and notes that something has changed: the TTL can be set at any time.
 */
public final class CachingBackend implements Backend {
  final Backend volume;
  final MetadataCache cache;
  final Traits traits;

  /**
   * It takes over the other backend.
   *
   * @param isResumed whether a predecessor served the mount, and so may have changed anything
   */
  public CachingBackend(
      Backend volume,
      Supplier<VolumeSettings> settings,
      MetadataCache.Resources resources,
      boolean isResumed)
      throws ErrnoException {
    this.volume = volume;
    try (var root = volume.root()) {
      traits = root.traits();
      cache = new MetadataCache(settings, root.stat(), traits.kind(), resources);
    }
    if (isResumed) {
      cache.changes.noteAnything();
    }
  }

  public MetadataCache cache() {
    return cache;
  }

  @Override
  public FileRef root() {
    var top = cache.top();
    return new CachingRef(
        this, top.stat().identity(), cache.isEnabled() ? top : null, null, volume.root());
  }

  @Override
  public boolean cachesMetadata() {
    return cache.isEnabled();
  }

  @Override
  public @Nullable Traits traitsIfKnown(Identity file) {
    return volume.traitsIfKnown(file);
  }

  @Override
  public boolean isForeign(Caller caller) {
    return volume.isForeign(caller);
  }

  @Override
  public Privileges privilegesOf(Caller caller) {
    return volume.privilegesOf(caller);
  }

  @Override
  public Credentials credentialsOf(Caller caller) {
    return volume.credentialsOf(caller);
  }

  @Override
  public long nanosInVolume() {
    return volume.nanosInVolume();
  }

  @Override
  public boolean overridesModes() {
    return volume.overridesModes();
  }

  @Override
  public Map<SavedFileId, Located<OpenFile>> takeSaved() {
    var files = new HashMap<SavedFileId, Located<OpenFile>>();
    volume.takeSaved().forEach((id, file) -> files.put(id, adopt(file, null, null)));
    return files;
  }

  @Override
  public void unsave(SavedFileId id) {
    volume.unsave(id);
  }

  @Override
  public void close() {
    cache.close();
    volume.close();
  }

  BackendTree treeOf(Caller caller) {
    return new BackendTree(volume, volume.credentialsOf(caller));
  }

  /** Takes over a file that the volume has opened. */
  Located<OpenFile> adopt(
      Located<OpenFile> opened, @Nullable Found found, @Nullable BackendTree tree) {
    return new Located<>(new CachingOpenFile(this, opened, found, tree), opened.stat());
  }

  /** Whether a change must say what it touches. Otherwise it counts as a change to anything. */
  boolean tracksChanges() {
    return cache.isEnabled() || !cache.deferredOpens.isEmpty();
  }
}
