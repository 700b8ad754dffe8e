/** Gets pages ahead of their readers: readahead from agents, and prefetching from the volume. */
@NullMarked
package dev.memlend.client.internal.prefetch;

import org.jspecify.annotations.NullMarked;
