/** Puts the metadata cache in front of any other backend. */
@NullMarked
package dev.memlend.sidecar.backend.metadata;

import org.jspecify.annotations.NullMarked;
