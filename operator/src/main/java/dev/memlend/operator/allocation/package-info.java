/**
 * Divides donors' slabs among claims. No client and no clock: the same calls give the same plans.
 */
@NullMarked
package dev.memlend.operator.allocation;

import org.jspecify.annotations.NullMarked;
