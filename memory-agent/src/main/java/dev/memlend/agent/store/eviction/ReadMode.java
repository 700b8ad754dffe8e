package dev.memlend.agent.store.eviction;

/** Whether a page stays after it is read. A take removes it. */
public enum ReadMode {
  GET,
  TAKE
}
