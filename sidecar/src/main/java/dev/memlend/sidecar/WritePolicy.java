package dev.memlend.sidecar;

/** When a write reaches the volume. */
public enum WritePolicy {
  /** Before it returns. */
  WRITE_THROUGH,

  /**
   * A small one within moments, and at the latest before an fsync, a close or an unlock returns.
   */
  WRITE_BACK
}
