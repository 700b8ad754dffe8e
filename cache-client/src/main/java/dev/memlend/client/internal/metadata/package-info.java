/**
 * The metadata cache: folders' listings, and what the volume told a user about a file. Clients
 * share both through the agents, with no server. Mounts and the library use it alike.
 */
@NullMarked
package dev.memlend.client.internal.metadata;

import org.jspecify.annotations.NullMarked;
