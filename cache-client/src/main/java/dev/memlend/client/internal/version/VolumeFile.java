package dev.memlend.client.internal.version;

import java.io.IOException;
import java.lang.foreign.MemorySegment;

/**
 * The calls that a read of a {@link VersionedFile} makes on the volume. Reads go to native memory,
 * and are short only at the end of the file.
 *
 * @param <E> what the calls throw
 */
public interface VolumeFile<E extends IOException> extends VersionSource<E> {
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
}
