/** Open files, and what is known of each one's version. */
@NullMarked
package dev.memlend.sidecar.fs.handle;

import org.jspecify.annotations.NullMarked;
