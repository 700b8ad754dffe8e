package dev.memlend.sidecar.backend;

import dev.memlend.client.internal.metadata.Entry;

/** Takes the entries of a listing. */
@FunctionalInterface
public interface DirectoryEntries {
  /**
   * Returns false if there was no room, which ends the listing. The entry's position must mean the
   * same to a successor. It has attributes only where they came with the names.
   */
  boolean add(Entry entry);
}
