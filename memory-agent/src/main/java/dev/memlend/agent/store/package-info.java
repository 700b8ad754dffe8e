/**
 * Values in lent memory, partitioned by claim. {@link dev.memlend.agent.store.PageStore} is the way
 * in.
 */
@NullMarked
package dev.memlend.agent.store;

import org.jspecify.annotations.NullMarked;
