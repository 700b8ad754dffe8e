/**
 * What a sidecar's successor needs to serve the same connection. The node plugin holds the
 * descriptors, and {@link dev.memlend.sidecar.recovery.PluginLink} fetches them. The rest lives in
 * a mapped file, so it costs no heap and no system call, and each change takes effect with one
 * store, so a kill at any instant leaves it whole.
 */
@NullMarked
package dev.memlend.sidecar.recovery;

import org.jspecify.annotations.NullMarked;
