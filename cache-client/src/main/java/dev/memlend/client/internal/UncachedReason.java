package dev.memlend.client.internal;

/** Why a file has no version that its pages could be cached under. */
public enum UncachedReason {
  /** Another has just changed it. */
  CHANGING,

  /** This mount has just changed it, and others may have done so too. */
  WRITTEN,

  /** Its volume's attributes can hide a change, and no revision vouches for them. */
  UNVERSIONED
}
