/** The operator's read API: what {@code top}, {@code explain} and the dashboard show. */
@NullMarked
package dev.memlend.operator.report;

import org.jspecify.annotations.NullMarked;
