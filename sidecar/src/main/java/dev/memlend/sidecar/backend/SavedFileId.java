package dev.memlend.sidecar.backend;

import java.util.OptionalLong;

/**
 * What an open file is known by to the server's successor.
 *
 * @param lockOwner empty for a handle's own file, and otherwise whose range locks the file carries
 */
public record SavedFileId(long node, long handle, OptionalLong lockOwner) {}
