/**
 * The kernel's nodes: which file each one is, who may use it, and what the kernel is told of it.
 */
@NullMarked
package dev.memlend.sidecar.fs.node;

import org.jspecify.annotations.NullMarked;
