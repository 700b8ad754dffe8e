/** The {@code memlend} command: the only code that knows flags, signals and exit codes. */
@NullMarked
package dev.memlend.cli;

import org.jspecify.annotations.NullMarked;
