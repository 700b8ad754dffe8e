/** Estimates, from a sample, what a claim's hit ratio would be with more memory or less. */
@NullMarked
package dev.memlend.agent.store.curve;

import org.jspecify.annotations.NullMarked;
