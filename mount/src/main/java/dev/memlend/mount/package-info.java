/**
 * Makes a FUSE mount and holds its device. Both the node plugin and {@code memlend mount} mount
 * this way. Serving the requests is the sidecar's job.
 */
@NullMarked
package dev.memlend.mount;

import org.jspecify.annotations.NullMarked;
