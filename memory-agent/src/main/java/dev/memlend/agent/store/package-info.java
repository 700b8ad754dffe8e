/**
 * Pages in lent memory. {@link PageStore} is the way in, and its lock guards the subpackages. Each
 * of those may use only the ones after it: tenancy, eviction, curve, index, memory.
 */
@NullMarked
package dev.memlend.agent.store;

import org.jspecify.annotations.NullMarked;
