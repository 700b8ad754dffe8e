/** Values and small tools that the packages beneath share. None of those is public API. */
@NullMarked
package dev.memlend.client.internal;

import org.jspecify.annotations.NullMarked;
