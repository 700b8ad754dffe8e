/** What the sidecar shares with the library. None of it is public API. */
@NullMarked
package dev.memlend.client.internal;

import org.jspecify.annotations.NullMarked;
