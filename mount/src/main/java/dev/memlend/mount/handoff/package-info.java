/**
 * How a sidecar gets its FUSE device from the node plugin, and how each outlives the other: both
 * hold the device and the volume's open files, so whichever restarts gets them back from the one
 * that did not.
 */
@NullMarked
package dev.memlend.mount.handoff;

import org.jspecify.annotations.NullMarked;
