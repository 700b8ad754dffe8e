package dev.memlend.client;

import java.time.Duration;

/** What the client believes of one agent, and when to try it next. Its owner locks for changes. */
final class CircuitBreaker {
  /** Only an agent that is {@code UP} is read from. */
  enum Health {
    /** The first connection is being made. */
    STARTING,
    UP,
    /** It failed, perhaps only for a moment, so it keeps its share of the pages. */
    SUSPECT,
    /** Its share goes to the others. */
    DOWN
  }

  private static final long FIRST_PAUSE_NANOS = Duration.ofMillis(50).toNanos();
  private static final long LONGEST_PAUSE_NANOS = Duration.ofSeconds(5).toNanos();
  private static final long LONGEST_SUSPICION_NANOS = Duration.ofSeconds(1).toNanos();

  private volatile Health health = Health.STARTING;
  private long pauseNanos;
  private long upSinceNanos;

  Health health() {
    return health;
  }

  long upSinceNanos() {
    return upSinceNanos;
  }

  /**
   * An agent that was up has failed. Returns the pause before a probe: none at first, but growing
   * for one that passes probes and then fails reads, as each round of that costs a reader.
   */
  long trip(long nowNanos) {
    if (nowNanos - upSinceNanos > LONGEST_PAUSE_NANOS) {
      pauseNanos = 0;
    }
    health = pauseNanos > LONGEST_SUSPICION_NANOS ? Health.DOWN : Health.SUSPECT;
    return nextPause();
  }

  /** Returns the pause before the next probe. */
  long probeFailed() {
    health = Health.DOWN;
    pauseNanos = Math.max(pauseNanos, FIRST_PAUSE_NANOS);
    return nextPause();
  }

  void probePassed(long nowNanos) {
    health = Health.UP;
    upSinceNanos = nowNanos;
  }

  private long nextPause() {
    long pause = pauseNanos;
    pauseNanos = Math.clamp(2 * pause, FIRST_PAUSE_NANOS, LONGEST_PAUSE_NANOS);
    return pause;
  }
}
