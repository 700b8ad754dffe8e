/** Puts the operator's parts together. */
@NullMarked
package dev.memlend.operator;

import org.jspecify.annotations.NullMarked;
