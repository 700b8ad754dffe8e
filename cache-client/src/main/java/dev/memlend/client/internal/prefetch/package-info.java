/** Detects sequential readers, and asks for their pages ahead of them. */
@NullMarked
package dev.memlend.client.internal.prefetch;

import org.jspecify.annotations.NullMarked;
