/**
 * Linux system calls: the only package that calls C. On processors other than x86-64 and AArch64 it
 * has just those that the library and the agent need. Descriptors are ints, and file names are
 * bytes.
 */
@NullMarked
package dev.memlend.linux;

import org.jspecify.annotations.NullMarked;
