/** Linux system calls, for x86-64 and AArch64. Descriptors are ints, and file names are bytes. */
@NullMarked
package dev.memlend.linux;

import org.jspecify.annotations.NullMarked;
