package dev.memlend.mount;

/** What a sidecar can handle, and so what its connection may be set up with. */
public enum SidecarLevel {
  /** Release 0.2.0, which states no level. */
  FIRST,

  /**
   * It truncates a file whose OPEN has {@code O_TRUNC}, serves appends as direct I/O, answers
   * READDIRPLUS, and sees to permissions itself.
   */
  SECOND;

  public static final SidecarLevel CURRENT = SECOND;

  /** A later level counts as the highest that is known here. */
  public static SidecarLevel of(long number) {
    return number >= SECOND.number() ? SECOND : FIRST;
  }

  public int number() {
    return this == FIRST ? 1 : 2;
  }
}
