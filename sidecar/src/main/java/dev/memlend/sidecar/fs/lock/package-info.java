/** Takes the callers' locks on the volume, so that they bind other pods too. */
@NullMarked
package dev.memlend.sidecar.fs.lock;

import org.jspecify.annotations.NullMarked;
