/** Divides donors' slabs among claims. Pure: no client, no clock, no state between calls. */
@NullMarked
package dev.memlend.operator.allocation;

import org.jspecify.annotations.NullMarked;
