package dev.memlend.agent.store;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;

/** Gives up the segment that has gone unused for longest. */
final class LeastRecentlyUsed<C, S> implements EvictionPolicy<C, S> {
  private final LinkedHashSet<S> all = new LinkedHashSet<>();
  private final Map<C, LinkedHashSet<S>> byClaim = new HashMap<>();

  @Override
  public void used(C claim, S segment) {
    all.addLast(segment);
    byClaim.computeIfAbsent(claim, _ -> new LinkedHashSet<>()).addLast(segment);
  }

  @Override
  public void removed(C claim, S segment) {
    all.remove(segment);
    var own = requireNonNull(byClaim.get(claim));
    own.remove(segment);
    if (own.isEmpty()) {
      byClaim.remove(claim);
    }
  }

  @Override
  public S victimWithin(C claim) {
    return requireNonNull(byClaim.get(claim)).getFirst();
  }

  @Override
  public S victim() {
    return all.getFirst();
  }
}
