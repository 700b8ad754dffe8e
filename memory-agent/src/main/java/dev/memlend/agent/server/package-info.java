/** Serves the wire protocol over a page store. */
@NullMarked
package dev.memlend.agent.server;

import org.jspecify.annotations.NullMarked;
