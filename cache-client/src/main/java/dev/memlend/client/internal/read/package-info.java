/** The path of a read: local tier, agents, volume. Start at {@code PageReader}. */
@NullMarked
package dev.memlend.client.internal.read;

import org.jspecify.annotations.NullMarked;
