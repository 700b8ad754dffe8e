/**
 * The memory agent: {@link dev.memlend.agent.StandaloneAgent} on its own, or one on each node of a
 * cluster.
 */
@NullMarked
package dev.memlend.agent;

import org.jspecify.annotations.NullMarked;
