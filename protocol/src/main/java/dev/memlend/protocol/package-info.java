/**
 * What clients, agents and the operator say to each other. {@code docs/protocol.md} describes it.
 */
@NullMarked
package dev.memlend.protocol;

import org.jspecify.annotations.NullMarked;
