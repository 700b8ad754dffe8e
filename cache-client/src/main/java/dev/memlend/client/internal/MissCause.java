package dev.memlend.client.internal;

/** Why bytes were read from the volume. */
public enum MissCause {
  /** There is no claim, or it has no agents. */
  UNCLAIMED,
  /** The page's agent is down, or did not answer in time. */
  UNREACHABLE,
  ABSENT,
  DAMAGED,
  /** The page's agent is slower than the volume. */
  BYPASSED,
  /** Another has just changed the file. */
  CHANGING,
  /** This mount has just changed the file, and others may have done so too. */
  WRITTEN,
  /** The volume's attributes can hide a change, and no revision vouches for them. */
  UNVERSIONED
}
