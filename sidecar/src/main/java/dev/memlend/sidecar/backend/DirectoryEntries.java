package dev.memlend.sidecar.backend;

import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;

/** Takes the entries of a listing. */
@FunctionalInterface
public interface DirectoryEntries {
  /**
   * Returns false if there was no room, which ends the listing.
   *
   * @param next the position after this entry, which must mean the same to a successor
   * @param type as in {@link Stat#mode}, or 0 if it is unknown
   */
  boolean add(Name name, long inode, int type, long next);
}
