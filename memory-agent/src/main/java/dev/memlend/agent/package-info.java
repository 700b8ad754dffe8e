/** The memory agent: a {@link NodeAgent} in a cluster, or a {@link StandaloneAgent}. */
@NullMarked
package dev.memlend.agent;

import org.jspecify.annotations.NullMarked;
