package dev.memlend.agent.store;

import java.util.List;

/** Why a page is not held. */
enum Fate {
  /** It was never put, was taken by a client, or went too long ago to remember. */
  UNKNOWN,
  /** It was evicted or refused for lack of room. */
  EVICTED,
  /** The agent or the kernel took its memory back. */
  RECLAIMED;

  private static final List<Fate> ALL = List.of(values());

  static Fate of(int ghost) {
    return ALL.get(ghost & Stamp.SPARE_MASK);
  }

  @SuppressWarnings("EnumOrdinal") // Never stored beyond this process.
  int code() {
    return ordinal();
  }
}
