/** Estimates how much longer a mount's callers would have waited on the bare volume. */
@NullMarked
package dev.memlend.sidecar.savings;

import org.jspecify.annotations.NullMarked;
