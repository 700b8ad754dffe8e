/** Decides which of its own pages a claim gives up, by an {@link EvictionPolicy}. */
@NullMarked
package dev.memlend.agent.store.eviction;

import org.jspecify.annotations.NullMarked;
