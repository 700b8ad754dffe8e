/** Keeps a mount alive while its sidecar is away, and hands it to the next one. */
@NullMarked
package dev.memlend.plugin.supervisor;

import org.jspecify.annotations.NullMarked;
