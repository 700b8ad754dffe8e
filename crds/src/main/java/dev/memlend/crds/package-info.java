/**
 * The resources of {@code memlend.dev/v1alpha1}. The chart's CRDs are generated from these types.
 */
@NullMarked
package dev.memlend.crds;

import org.jspecify.annotations.NullMarked;
