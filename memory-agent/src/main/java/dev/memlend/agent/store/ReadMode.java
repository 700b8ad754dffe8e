package dev.memlend.agent.store;

/** What becomes of a page once it is read. */
enum ReadMode {
  GET,
  TAKE
}
