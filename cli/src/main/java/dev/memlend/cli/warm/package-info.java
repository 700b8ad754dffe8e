/** The process in a CacheWarmup's pods. It reads through the pod's sidecar, as a workload would. */
@NullMarked
package dev.memlend.cli.warm;

import org.jspecify.annotations.NullMarked;
