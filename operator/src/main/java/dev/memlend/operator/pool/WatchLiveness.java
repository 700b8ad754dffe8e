package dev.memlend.operator.pool;

import java.util.function.Predicate;

/**
 * Tells a watch that is dead from one that is quiet. A connection that a load balancer has dropped
 * gives no error, and the client library would wait on it for up to 11 minutes. Not thread-safe.
 */
final class WatchLiveness {
  /** Together these outlast the informer's longest pause before it connects again. */
  private static final int CHECKS_BEHIND = 3;

  private String lastVersion = "";
  private int checksBehind;

  /**
   * Call it at intervals.
   *
   * @param version the last resource version that the watch delivered
   * @param hasChangedSince asks the API server, on a new connection
   */
  boolean isDead(String version, Predicate<String> hasChangedSince) {
    // It is asked only until it says yes, since it soon forgets old versions.
    boolean isBehind =
        version.equals(lastVersion) && (checksBehind > 0 || hasChangedSince.test(version));
    lastVersion = version;
    checksBehind = isBehind ? checksBehind + 1 : 0;
    return checksBehind >= CHECKS_BEHIND;
  }
}
