/**
 * Decides which version of a file the cache may stand for, and under which keys. Mounts and the
 * library share pages, so they share this code. {@link
 * dev.memlend.client.internal.version.FileVersion} has the rule. None of it is public API.
 */
@NullMarked
package dev.memlend.client.internal.version;

import org.jspecify.annotations.NullMarked;
