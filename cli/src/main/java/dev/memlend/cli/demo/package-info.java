/** {@code memlend demo}: the product on one machine, made of its own commands. */
@NullMarked
package dev.memlend.cli.demo;

import org.jspecify.annotations.NullMarked;
