/** A claim's agents: which one holds a page, whether it is up, and the connections to it. */
@NullMarked
package dev.memlend.client.internal.remote;

import org.jspecify.annotations.NullMarked;
