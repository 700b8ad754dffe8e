/**
 * Reads a slow volume's files through Memlend's cache with {@link java.nio.file.Files} and {@link
 * java.nio.channels.FileChannel}, and with no mount. Start at {@link
 * dev.memlend.files.CachedVolume}.
 */
@NullMarked
package dev.memlend.files;

import org.jspecify.annotations.NullMarked;
