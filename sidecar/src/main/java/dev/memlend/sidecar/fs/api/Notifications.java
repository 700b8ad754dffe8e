package dev.memlend.sidecar.fs.api;

import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import java.lang.foreign.MemorySegment;

/** What the file system tells the kernel unasked. Thread-safe. */
public interface Notifications {
  /** Call it before a file is open for writing. */
  void expectWrites();

  void invalidateAttributes(long node) throws ErrnoException;

  // The others wait until further calls have been served.

  /** Has the kernel write out and drop a file's pages, from an offset on. */
  void invalidatePages(long node, long from) throws ErrnoException;

  /** Stats a path of the mount as that user, which is the only way to lower the kernel's size. */
  void refreshAttributes(Name path, int uid, int gid) throws ErrnoException;

  /** Puts one byte in the kernel's cache of a file, which grows to hold it. */
  void store(long node, long offset, MemorySegment oneByte) throws ErrnoException;
}
