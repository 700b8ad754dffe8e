package dev.memlend.protocol;

import java.time.Duration;

/** Exponential back-off: delays that double from the first up to the longest. */
public record Backoff(Duration first, Duration longest) {
  public Backoff {
    if (!first.isPositive() || first.compareTo(longest) > 0) {
      throw new IllegalArgumentException("no back-off goes from " + first + " to " + longest);
    }
  }

  /** The delay that follows one of this length. Zero, for none so far, gives the first. */
  public Duration after(Duration previous) {
    Duration doubled = previous.multipliedBy(2);
    return doubled.compareTo(first) < 0
        ? first
        : doubled.compareTo(longest) > 0 ? longest : doubled;
  }
}
