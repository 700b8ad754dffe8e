/** {@code memlend doctor}: one part reads the cluster, and pure checks judge what it read. */
@NullMarked
package dev.memlend.cli.doctor;

import org.jspecify.annotations.NullMarked;
