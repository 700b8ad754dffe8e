/** Keeps what a claim saved its pods in its status, so that the figures outlast them. */
@NullMarked
package dev.memlend.operator.insight.savings;

import org.jspecify.annotations.NullMarked;
