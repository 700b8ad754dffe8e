/** Runs recurring work on threads of its own. */
@NullMarked
package dev.memlend.agent.worker;

import org.jspecify.annotations.NullMarked;
