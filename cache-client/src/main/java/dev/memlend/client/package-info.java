/**
 * A page cache in front of a slow volume: a local tier, then other machines' memory. Start at
 * {@link dev.memlend.client.PageCache}; {@code docs/caching.md} describes its behaviour.
 */
@NullMarked
package dev.memlend.client;

import org.jspecify.annotations.NullMarked;
