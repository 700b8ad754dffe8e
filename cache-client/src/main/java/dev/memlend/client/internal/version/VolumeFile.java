package dev.memlend.client.internal.version;

import dev.memlend.client.internal.prefetch.FilePrefetcher;
import java.io.IOException;
import java.lang.foreign.MemorySegment;
import org.jspecify.annotations.Nullable;

/**
 * The calls that a read of a {@link VersionedFile} makes on the volume. Reads go to native memory,
 * and are short only at the end of the file.
 *
 * @param <E> what the calls throw
 */
public interface VolumeFile<E extends IOException> extends VersionSource<E> {
  int MAX_PREFETCH_BYTES = FilePrefetcher.EXTENT_BYTES;

  /** Reads as any program would. */
  int read(long offset, MemorySegment into) throws E;

  /** If not, {@link #fill} is not called and nothing that is read is cached. */
  boolean canFill();

  /**
   * Reads bytes that may be cached. On a network volume they must come from the server: this
   * machine's page cache can be older than the attributes.
   */
  int fill(long offset, MemorySegment into) throws E;

  /** Says that these bytes are likely to be filled soon. It must not wait for them. */
  default void willNeed(long offset, long length) {}

  /**
   * Lets another thread make one fill of up to {@link #MAX_PREFETCH_BYTES}, though the reader may
   * close the file meanwhile. Any thread may call it, at any time, and it must not wait. Null if
   * the file is closed or cannot be prefetched now.
   */
  default @Nullable Retained retainForPrefetch() {
    return null;
  }

  /** A file that stays open until {@code release} is run. */
  record Retained(VolumeFile<?> file, Runnable release) {}
}
