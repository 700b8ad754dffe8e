/** Small pieces for running work, which the file system and the backends share. */
@NullMarked
package dev.memlend.sidecar.task;

import org.jspecify.annotations.NullMarked;
