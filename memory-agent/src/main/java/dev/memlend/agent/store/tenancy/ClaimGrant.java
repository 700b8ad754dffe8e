package dev.memlend.agent.store.tenancy;

/**
 * What one claim may hold on this agent.
 *
 * @param bytes the most that it may hold
 * @param floorBytes what others cannot take from it while it is active
 * @param priority from 1; the higher, the less it gives when memory is short
 */
public record ClaimGrant(long bytes, long floorBytes, int priority) {
  private static final int DEFAULT_PRIORITY = 4;

  public ClaimGrant {
    if (priority < 1) {
      throw new IllegalArgumentException("a priority must be at least 1, got " + priority);
    }
  }

  /** With no floor, at the default priority. */
  public static ClaimGrant upTo(long bytes) {
    return new ClaimGrant(bytes, 0, DEFAULT_PRIORITY);
  }
}
