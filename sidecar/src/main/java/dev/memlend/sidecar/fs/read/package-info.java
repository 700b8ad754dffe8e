/** Reads, through the page cache. */
@NullMarked
package dev.memlend.sidecar.fs.read;

import org.jspecify.annotations.NullMarked;
