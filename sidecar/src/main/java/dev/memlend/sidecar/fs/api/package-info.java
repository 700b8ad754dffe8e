/** What passes between the file system and the kernel, as typed values. */
@NullMarked
package dev.memlend.sidecar.fs.api;

import org.jspecify.annotations.NullMarked;
