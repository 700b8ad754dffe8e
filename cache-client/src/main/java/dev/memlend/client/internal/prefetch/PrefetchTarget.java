package dev.memlend.client.internal.prefetch;

import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/** One version of a file that a reader has open, as the {@link FilePrefetcher} uses it. */
public interface PrefetchTarget {
  /** Keeps the file open for one prefetch. One thread uses it at a time. */
  interface Lease extends AutoCloseable {
    /**
     * Reads those pages that no cache has and nobody is reading, with the buffer as scratch space.
     */
    Outcome fetch(long offset, MemorySegment buffer) throws IOException;

    /** Has the pages confirmed and sent to their agents. */
    @Override
    void close();
  }

  /** What a fetch found. */
  enum Outcome {
    CACHED,
    /** Some pages were missing, and this client or another is seeing to them. */
    FILLING,
    /** The file has changed, or the agents take no pages now. */
    REFUSED
  }

  /** It never waits. Null if the reader has closed the file, or memory is short. */
  @Nullable Lease tryLease();

  /** Fills the buffer if a cache has the file's first page. */
  boolean peekFirstPage(MemorySegment into);
}
