/**
 * The kernel's FUSE protocol, version 7.31 and later: reads requests, turns them into calls of the
 * file system, and writes the replies. Layouts are those of {@code linux/fuse.h}, in native byte
 * order.
 */
@NullMarked
package dev.memlend.sidecar.fuse;

import org.jspecify.annotations.NullMarked;
