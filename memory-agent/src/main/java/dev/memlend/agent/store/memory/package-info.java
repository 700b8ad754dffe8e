/** Lent memory in segments of 2 MiB, which the kernel may drop. It knows nothing of pages. */
@NullMarked
package dev.memlend.agent.store.memory;

import org.jspecify.annotations.NullMarked;
