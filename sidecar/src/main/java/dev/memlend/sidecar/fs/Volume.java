package dev.memlend.sidecar.fs;

import java.util.function.Supplier;

/**
 * The volume under a mount.
 *
 * @param root a descriptor of its top folder
 * @param identity the same for all mounts that may share pages; it may change while mounted
 */
public record Volume(
    int root, Supplier<String> identity, Impersonation impersonation, Throttle throttle) {}
