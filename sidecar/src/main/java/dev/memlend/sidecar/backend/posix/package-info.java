/** A volume that is mounted in this process: descriptors, system calls and impersonation. */
@NullMarked
package dev.memlend.sidecar.backend.posix;

import org.jspecify.annotations.NullMarked;
