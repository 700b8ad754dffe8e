/** Takes pages into the local tier, and sends them to their agents in the background. */
@NullMarked
package dev.memlend.client.internal.publish;

import org.jspecify.annotations.NullMarked;
