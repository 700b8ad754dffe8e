/** Turns scraped figures into the answers of {@code top} and {@code explain}. */
@NullMarked
package dev.memlend.operator.insight.explain;

import org.jspecify.annotations.NullMarked;
