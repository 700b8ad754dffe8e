/** The two ways to run the file system: as a mount of its own, and as a pod's sidecar. */
@NullMarked
package dev.memlend.sidecar;

import org.jspecify.annotations.NullMarked;
