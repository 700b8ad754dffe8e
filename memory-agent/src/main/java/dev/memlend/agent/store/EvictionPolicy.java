package dev.memlend.agent.store;

/**
 * Chooses which segment to give up. It sees only the events below: no memory, no clock.
 *
 * @param <C> a claim
 * @param <S> a segment
 */
interface EvictionPolicy<C, S> {
  /** The segment is new, or was written or read. */
  void used(C claim, S segment);

  void removed(C claim, S segment);

  /** For a claim that is at its grant. It must hold a segment. */
  S victimWithin(C claim);

  /** For when the node has no more to lend. Some claim must hold a segment. */
  S victim();
}
