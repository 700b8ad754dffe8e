/**
 * Finds the common mistakes in what users apply, for warnings, Events, doctor and the dashboard.
 */
@NullMarked
package dev.memlend.operator.mistakes;

import org.jspecify.annotations.NullMarked;
