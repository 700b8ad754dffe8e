package dev.memlend.client.internal.local;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;

/**
 * Native memory cut into small chunks, of which each page takes a chain. So pages of any mix of
 * sizes fit without compaction. Memory is allocated an extent at a time, on first use. Not
 * thread-safe.
 *
 * <pre>extent: | its chunks | for each chunk, the number of the next in its chain, i32 |</pre>
 */
final class ChunkStore {
  static final int CHUNK_BYTES = 1024;
  private static final int EXTENT_CHUNKS = 1024;
  private static final long LINKS_OFFSET = (long) EXTENT_CHUNKS * CHUNK_BYTES;
  private static final int NONE = -1;

  private final Arena arena;
  private final int capacityChunks;
  private final List<MemorySegment> extents = new ArrayList<>();
  private int usedChunks;
  private int firstUntouched;
  private int firstFree = NONE;

  ChunkStore(long capacityBytes, Arena arena) {
    this.arena = arena;
    capacityChunks = (int) Math.min(capacityBytes / CHUNK_BYTES, Integer.MAX_VALUE);
  }

  long usedBytes() {
    return (long) usedChunks * CHUNK_BYTES;
  }

  boolean hasRoomFor(int length) {
    return chunksFor(length) <= capacityChunks - usedChunks;
  }

  /** Returns the first chunk of the new chain. There must be room. */
  int store(MemorySegment from, long fromOffset, int length) {
    int first = takeChunk();
    int last = first;
    for (int i = chunksFor(length); i > 1; i--) {
      int chunk = takeChunk();
      link(last, chunk);
      last = chunk;
    }
    copy(first, 0, length, from, fromOffset, /* inward= */ true);
    return first;
  }

  void load(int first, int offset, int length, MemorySegment into, long intoOffset) {
    copy(first, offset, length, into, intoOffset, /* inward= */ false);
  }

  /** The chain goes on the free list in its order, so chunks that were adjacent stay so. */
  void free(int first, int length) {
    link(skip(first, chunksFor(length) - 1), firstFree);
    firstFree = first;
    usedChunks -= chunksFor(length);
  }

  private void copy(
      int first, int offset, int length, MemorySegment other, long otherOffset, boolean inward) {
    int chunk = skip(first, offset / CHUNK_BYTES);
    int within = offset % CHUNK_BYTES;
    for (int done = 0; done < length; within = 0) {
      var extent = extentOf(chunk);
      long start = (long) (chunk % EXTENT_CHUNKS) * CHUNK_BYTES + within;
      int span = -within;
      int previous;
      do {
        span += CHUNK_BYTES;
        previous = chunk;
        chunk = next(chunk);
      } while (done + span < length && chunk == previous + 1 && chunk % EXTENT_CHUNKS != 0);
      span = Math.min(span, length - done);
      if (inward) {
        MemorySegment.copy(other, otherOffset + done, extent, start, span);
      } else {
        MemorySegment.copy(extent, start, other, otherOffset + done, span);
      }
      done += span;
    }
  }

  private int takeChunk() {
    usedChunks++;
    if (firstFree != NONE) {
      int chunk = firstFree;
      firstFree = next(chunk);
      return chunk;
    }
    if (firstUntouched % EXTENT_CHUNKS == 0) {
      extents.add(arena.allocate(LINKS_OFFSET + EXTENT_CHUNKS * Integer.BYTES, 64));
    }
    return firstUntouched++;
  }

  private int skip(int first, int count) {
    int chunk = first;
    for (int i = 0; i < count; i++) {
      chunk = next(chunk);
    }
    return chunk;
  }

  private int next(int chunk) {
    return extentOf(chunk).get(JAVA_INT, linkOffset(chunk));
  }

  private void link(int chunk, int next) {
    extentOf(chunk).set(JAVA_INT, linkOffset(chunk), next);
  }

  private MemorySegment extentOf(int chunk) {
    return extents.get(chunk / EXTENT_CHUNKS);
  }

  private static long linkOffset(int chunk) {
    return LINKS_OFFSET + (long) (chunk % EXTENT_CHUNKS) * Integer.BYTES;
  }

  private static int chunksFor(int length) {
    return Math.ceilDiv(length, CHUNK_BYTES);
  }
}
