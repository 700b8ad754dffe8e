/** Tells users, in Events, what happened to their pods and claims. Only the leader does. */
@NullMarked
package dev.memlend.operator.events;

import org.jspecify.annotations.NullMarked;
