/**
 * The webhook that puts the sidecar into pods. It works on the raw JSON tree, because a round trip
 * through a Java model would drop the fields that are newer than the model.
 */
@NullMarked
package dev.memlend.operator.injection;

import org.jspecify.annotations.NullMarked;
