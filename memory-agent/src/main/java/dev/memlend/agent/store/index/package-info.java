/** Where each page lies: the records in segments, and the hash table that finds them. */
@NullMarked
package dev.memlend.agent.store.index;

import org.jspecify.annotations.NullMarked;
