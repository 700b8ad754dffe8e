package dev.memlend.mount.handoff;

import java.util.OptionalLong;

/**
 * Names a descriptor of the volume that the node plugin keeps a copy of.
 *
 * @param lockOwner empty for the open file itself, and otherwise whose range locks the descriptor
 *     holds
 */
public record StoredFd(long node, long handle, OptionalLong lockOwner) {}
