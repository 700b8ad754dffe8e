package dev.memlend.linux;

import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;

/** Reads any range through an {@code O_DIRECT} descriptor, which may take only whole blocks. */
public final class AlignedReads {
  public static final int BLOCK_BYTES = 4096;

  /**
   * One {@code pread}.
   *
   * @param <E> what it throws
   */
  @FunctionalInterface
  public interface Pread<E extends IOException> {
    int read(long offset, MemorySegment into) throws E;
  }

  private AlignedReads() {}

  /** The count is short only at the end of the file. */
  public static <E extends IOException> int read(Pread<E> pread, long offset, MemorySegment into)
      throws E {
    if ((offset | into.address() | into.byteSize()) % BLOCK_BYTES == 0) {
      return readBlocks(pread, offset, into, into.byteSize());
    }
    long lead = offset % BLOCK_BYTES;
    long wanted = lead + into.byteSize();
    try (var arena = Arena.ofConfined()) {
      var blocks = arena.allocate(Math.ceilDiv(wanted, BLOCK_BYTES) * BLOCK_BYTES, BLOCK_BYTES);
      long got = readBlocks(pread, offset - lead, blocks, wanted);
      int count = Math.clamp(got - lead, 0, (int) into.byteSize());
      MemorySegment.copy(blocks, lead, into, 0, count);
      return count;
    }
  }

  private static <E extends IOException> int readBlocks(
      Pread<E> pread, long offset, MemorySegment into, long wanted) throws E {
    int done = 0;
    while (done < wanted) {
      int count = pread.read(offset + done, into.asSlice(done));
      done += count;
      // Only the file's last block is a partial one.
      if (count == 0 || count % BLOCK_BYTES != 0) {
        break;
      }
    }
    return done;
  }
}
