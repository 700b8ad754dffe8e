/** How a sidecar learns from the operator where its pages go. */
@NullMarked
package dev.memlend.sidecar.placement;

import org.jspecify.annotations.NullMarked;
