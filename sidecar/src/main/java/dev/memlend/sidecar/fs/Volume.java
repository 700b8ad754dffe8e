package dev.memlend.sidecar.fs;

import dev.memlend.client.internal.version.VolumeSettings;
import dev.memlend.sidecar.recovery.DirtyLog;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The volume under a mount.
 *
 * @param root a descriptor of its top folder
 * @param dirtyLog where small writes wait under the write-back policy, or null to write through
 * @param settings may change while it is mounted
 */
public record Volume(
    int root,
    Supplier<VolumeSettings> settings,
    Impersonation impersonation,
    Throttle throttle,
    @Nullable DirtyLog dirtyLog) {}
