package dev.memlend.operator.reconcile;

import java.util.HashMap;
import java.util.Map;
import java.util.function.BooleanSupplier;

/**
 * Remembers the inputs with which each resource last needed no write, so that a decision checks
 * only those whose inputs changed. Inputs are records of shared objects, which compare quickly.
 */
final class UnchangedFilter<G> {
  private Map<String, G> lastRound = Map.of();
  private Map<String, G> thisRound = Map.of();

  /** Forgets the resources that the last round did not ask about. */
  void startRound() {
    lastRound = thisRound;
    thisRound = HashMap.newHashMap(lastRound.size());
  }

  /** {@code check} must give the same answer for equal inputs. */
  boolean isUpToDate(String key, G inputs, BooleanSupplier check) {
    boolean isUpToDate = inputs.equals(lastRound.get(key)) || check.getAsBoolean();
    if (isUpToDate) {
      thisRound.put(key, inputs);
    }
    return isUpToDate;
  }
}
