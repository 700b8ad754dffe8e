package dev.memlend.operator.reconcile;

import java.util.HashMap;
import java.util.Map;
import java.util.function.BooleanSupplier;

/**
 * Remembers on what grounds each resource last needed no write, so that a decision examines only
 * those whose grounds changed. Grounds are records of shared objects, which compare quickly.
 */
final class InLine<G> {
  private Map<String, G> lastRound = Map.of();
  private Map<String, G> thisRound = Map.of();

  /** Forgets the resources that the last round did not ask about. */
  void startRound() {
    lastRound = thisRound;
    thisRound = HashMap.newHashMap(lastRound.size());
  }

  /** {@code examination} must give the same answer for equal grounds. */
  boolean holds(String key, G grounds, BooleanSupplier examination) {
    boolean holds = grounds.equals(lastRound.get(key)) || examination.getAsBoolean();
    if (holds) {
      thisRound.put(key, grounds);
    }
    return holds;
  }
}
