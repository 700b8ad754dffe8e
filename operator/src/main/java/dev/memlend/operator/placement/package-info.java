/** Tells each sidecar where its pages go, and gives it the token and key for them. */
@NullMarked
package dev.memlend.operator.placement;

import org.jspecify.annotations.NullMarked;
