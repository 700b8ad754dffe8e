/** Measures what the node can spare, and decides how much of it to lend. */
@NullMarked
package dev.memlend.agent.headroom;

import org.jspecify.annotations.NullMarked;
