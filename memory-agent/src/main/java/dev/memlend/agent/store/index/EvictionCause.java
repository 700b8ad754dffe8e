package dev.memlend.agent.store.index;

import java.util.List;

/** Why a page is not held. */
public enum EvictionCause {
  /** It was never put, was taken by a client, or went too long ago to remember. */
  UNKNOWN,
  /** It was evicted or refused for lack of room. */
  EVICTED,
  /** The agent or the kernel took its memory back. */
  RECLAIMED;

  private static final List<EvictionCause> ALL = List.of(values());

  /** From a ghost of the {@link GhostTable}. */
  public static EvictionCause of(int ghost) {
    return ALL.get(ghost & 0b11);
  }

  @SuppressWarnings("EnumOrdinal") // Never stored beyond this process.
  public int code() {
    return ordinal();
  }
}
