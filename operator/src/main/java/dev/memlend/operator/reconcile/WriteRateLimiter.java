package dev.memlend.operator.reconcile;

import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;

/** A token bucket with a first-in, first-out queue of the resources that wait to be written. */
final class WriteRateLimiter {
  private static final int MAX_BURST = 10;

  private final Duration interval;
  private final Set<String> waiting = new LinkedHashSet<>();
  private Instant nextPermit = Instant.MIN;

  WriteRateLimiter(Duration interval) {
    this.interval = interval;
  }

  /** The candidates that may be written now. One that is no longer listed leaves the queue. */
  Set<String> admit(Set<String> candidates, Instant now) {
    waiting.retainAll(candidates);
    waiting.addAll(candidates);
    Instant earliest = now.minus(interval.multipliedBy(MAX_BURST - 1));
    nextPermit = nextPermit.isBefore(earliest) ? earliest : nextPermit;
    var admitted = new HashSet<String>();
    for (Iterator<String> queue = waiting.iterator();
        queue.hasNext() && !nextPermit.isAfter(now); ) {
      admitted.add(queue.next());
      queue.remove();
      nextPermit = nextPermit.plus(interval);
    }
    return admitted;
  }
}
