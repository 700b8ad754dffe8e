/** Shares the segments among claims, and decides which claim gives one up. */
@NullMarked
package dev.memlend.agent.store.tenancy;

import org.jspecify.annotations.NullMarked;
