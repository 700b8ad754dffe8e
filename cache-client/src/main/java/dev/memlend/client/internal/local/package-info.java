/** The pages that this process keeps in its own memory. */
@NullMarked
package dev.memlend.client.internal.local;

import org.jspecify.annotations.NullMarked;
