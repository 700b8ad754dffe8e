/** Keeps the kernel's cached pages, sizes and attributes of a file up to date. */
@NullMarked
package dev.memlend.sidecar.fs.kernel;

import org.jspecify.annotations.NullMarked;
