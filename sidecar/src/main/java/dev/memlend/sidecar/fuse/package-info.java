/**
 * The kernel's FUSE protocol, version 7.31 and later. Offsets are those of the structs in {@code
 * linux/fuse.h}.
 */
@NullMarked
package dev.memlend.sidecar.fuse;

import org.jspecify.annotations.NullMarked;
