/**
 * What a sidecar's successor must know to serve the same connection. It lives in a mapped file, so
 * it costs no heap and no system call, and each change takes effect with one store, so a kill at
 * any instant leaves it whole.
 */
@NullMarked
package dev.memlend.sidecar.recovery;

import org.jspecify.annotations.NullMarked;
