/** Runs each CacheWarmup as a Job of ordinary cached pods, and reports on it. */
@NullMarked
package dev.memlend.operator.warmup;

import org.jspecify.annotations.NullMarked;
