/** Decides which version of a file the cache may stand for, and under which keys. No I/O here. */
@NullMarked
package dev.memlend.sidecar.version;

import org.jspecify.annotations.NullMarked;
