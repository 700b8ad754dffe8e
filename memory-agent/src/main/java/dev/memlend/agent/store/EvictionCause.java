package dev.memlend.agent.store;

import java.util.List;

/** Why a page is not held. */
enum EvictionCause {
  /** It was never put, was taken by a client, or went too long ago to remember. */
  UNKNOWN,
  /** It was evicted or refused for lack of room. */
  EVICTED,
  /** The agent or the kernel took its memory back. */
  RECLAIMED;

  private static final List<EvictionCause> ALL = List.of(values());

  static EvictionCause of(int ghost) {
    return ALL.get(ghost & AccessInfo.SPARE_MASK);
  }

  @SuppressWarnings("EnumOrdinal") // Never stored beyond this process.
  int code() {
    return ordinal();
  }
}
