package dev.memlend.agent.store.eviction;

/** What a hit does to its page. A miss counts in every mode. */
public enum ReadMode {
  GET,
  /** Removes it. */
  TAKE,
  /** Nothing: neither the counts nor the eviction policy hear of it. */
  PEEK
}
