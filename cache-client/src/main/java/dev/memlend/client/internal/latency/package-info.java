/** How long agents and volumes take to answer, and which of them to read from. It does no I/O. */
@NullMarked
package dev.memlend.client.internal.latency;

import org.jspecify.annotations.NullMarked;
