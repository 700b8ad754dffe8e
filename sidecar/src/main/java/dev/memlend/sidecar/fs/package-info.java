/**
 * File semantics: what each call of the kernel's does to the volume and the caches. It knows
 * neither the kernel's byte layouts nor a system call. {@link dev.memlend.sidecar.fs.FileSystem}
 * takes each call to one of the {@code Ops} classes, and those use the subpackages.
 */
@NullMarked
package dev.memlend.sidecar.fs;

import org.jspecify.annotations.NullMarked;
