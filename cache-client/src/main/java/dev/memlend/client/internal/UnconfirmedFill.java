package dev.memlend.client.internal;

/**
 * The pages of one volume read, held until it is known whether the file changed under it. Only the
 * first call counts, and pages that hear none are dropped after a few seconds. Thread-safe.
 */
public interface UnconfirmedFill {
  /** Caches and publishes the pages. It waits no longer than that for room among the puts. */
  void keep(WaitBudget forRoom);

  void drop();
}
