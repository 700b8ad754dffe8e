/** Writes, whether passed on at once or logged first, and the sharing of what was written. */
@NullMarked
package dev.memlend.sidecar.fs.write;

import org.jspecify.annotations.NullMarked;
