package dev.memlend.operator.reconcile;

import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;

/** Lets those who wait go one by one, at a steady rate and in the order in which they came. */
final class Turns {
  private static final int MOST_AT_ONCE = 10;

  private final Duration interval;
  private final Set<String> waiting = new LinkedHashSet<>();
  private Instant nextTurn = Instant.MIN;

  Turns(Duration interval) {
    this.interval = interval;
  }

  /** Those of the candidates whose turn it is. One who is left out loses its place. */
  Set<String> admit(Set<String> candidates, Instant now) {
    waiting.retainAll(candidates);
    waiting.addAll(candidates);
    Instant earliest = now.minus(interval.multipliedBy(MOST_AT_ONCE - 1));
    nextTurn = nextTurn.isBefore(earliest) ? earliest : nextTurn;
    var admitted = new HashSet<String>();
    for (Iterator<String> line = waiting.iterator(); line.hasNext() && !nextTurn.isAfter(now); ) {
      admitted.add(line.next());
      line.remove();
      nextTurn = nextTurn.plus(interval);
    }
    return admitted;
  }
}
