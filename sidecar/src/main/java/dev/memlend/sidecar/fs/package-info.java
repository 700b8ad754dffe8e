/** The file system: passes every operation to the volume, and serves reads through the cache. */
@NullMarked
package dev.memlend.sidecar.fs;

import org.jspecify.annotations.NullMarked;
