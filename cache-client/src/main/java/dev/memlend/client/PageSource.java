package dev.memlend.client;

import dev.memlend.protocol.FileId;
import java.io.IOException;
import java.lang.foreign.MemorySegment;

/** One version of one file, as one read sees it. It is called only on the thread of that read. */
public interface PageSource {
  long size();

  /**
   * Usually the same for all pages; a page that this mount wrote has its own. Readahead also asks
   * about pages beyond the read.
   */
  FileId idOfPage(long index);

  /** Reads from the volume into native memory. Short only at the end of the file. */
  int read(long offset, MemorySegment into) throws IOException;

  /** Asked after each fill: if false, nothing of that fill is kept or shared. */
  boolean isUnchanged() throws IOException;

  /**
   * False if {@link #isUnchanged} is sure to say no, so that nobody waits for this read's fills.
   */
  default boolean isSettled() {
    return true;
  }

  /** Whether the page's id is one that no other {@link PageCache} knows. */
  default boolean isPrivate(long index) {
    return false;
  }

  /**
   * Says that these bytes are likely to be read from the volume soon. It must not wait for them.
   */
  default void willNeed(long offset, long length) {}
}
