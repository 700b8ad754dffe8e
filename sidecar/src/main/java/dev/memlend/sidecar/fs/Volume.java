package dev.memlend.sidecar.fs;

import dev.memlend.sidecar.state.DirtyLog;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The volume under a mount.
 *
 * @param root a descriptor of its top folder
 * @param dirtyLog where small writes wait under the write-back policy, or null to write through
 * @param identity the same for all mounts that may share pages; it may change while mounted
 */
public record Volume(
    int root,
    Supplier<String> identity,
    Impersonation impersonation,
    Throttle throttle,
    @Nullable DirtyLog dirtyLog) {}
