/** The commands that talk to a cluster as its user: {@code kubectl memlend}. */
@NullMarked
package dev.memlend.cli.kubectl;

import org.jspecify.annotations.NullMarked;
