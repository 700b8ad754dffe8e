/**
 * What the file system asks of a volume. A backend knows files and names, but not the kernel's
 * nodes, its caches, or the page cache of Memlend.
 */
@NullMarked
package dev.memlend.sidecar.backend;

import org.jspecify.annotations.NullMarked;
