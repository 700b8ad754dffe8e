package dev.memlend.bench;

import java.time.Duration;

/**
 * How much a benchmark does. {@code SHORT=1} shrinks it for debugging; its figures are then rough.
 */
final class Effort {
  static final boolean SHORT = !System.getenv().getOrDefault("SHORT", "").isEmpty();
  static final int ROUNDS = SHORT ? 2 : 5;

  /** For cases whose runs are long, or paced by the volume. */
  static final int FEW_ROUNDS = SHORT ? 1 : 3;

  /** The default of {@code memlend mount}, unless the run is short. */
  static final long LOCAL_TIER_BYTES = SHORT ? 8 << 20 : 64 << 20;

  static final long DATA_BYTES = 8 * LOCAL_TIER_BYTES;
  static final Duration RUN = Duration.ofMillis(SHORT ? 300 : 1000);

  /** How long a JVM runs a case before it is timed. */
  static final Duration WARM_UP = Duration.ofSeconds(SHORT ? 1 : 5);

  /** Further flags for every agent and mount, such as {@code -XX:UseAVX=2}. */
  static final String JVM_FLAGS = System.getenv().getOrDefault("MEMLEND_JAVA_OPTS", "");

  private Effort() {}
}
