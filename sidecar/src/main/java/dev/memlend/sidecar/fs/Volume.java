package dev.memlend.sidecar.fs;

import dev.memlend.client.PageCache;
import dev.memlend.client.internal.metadata.MetadataCache;
import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.sidecar.backend.Backend;
import dev.memlend.sidecar.fs.api.Result;
import dev.memlend.sidecar.recovery.DirtyLog;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The volume under a mount.
 *
 * @param settings may change while it is mounted
 * @param dirtyLog where small writes wait under the write-back policy, or null to write through
 * @param hasOneUser whether the kernel keeps all other users out of the mount
 */
public record Volume(
    Backend backend,
    Supplier<VolumeSettings> settings,
    @Nullable DirtyLog dirtyLog,
    boolean hasOneUser) {
  /**
   * For the metadata caches of a process's volumes, whose answers the kernel then keeps a while.
   */
  public static MetadataCache.Resources metadataResources(PageCache cache) {
    return new MetadataCache.Resources(cache.records(), Duration.ofSeconds(Result.VALID_SECONDS));
  }
}
