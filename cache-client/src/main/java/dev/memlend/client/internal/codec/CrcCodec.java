package dev.memlend.client.internal.codec;

import dev.memlend.client.internal.PageRange;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * Guards against loss and mix-ups, not against a lying agent. The head is the format byte alone,
 * and a check is the CRC32C of key, page length, block number (u8) and block.
 */
public final class CrcCodec extends PageCodec {
  private static final byte FORMAT = 2;

  public CrcCodec() {
    super(FORMAT, 1, Integer.BYTES);
  }

  @Override
  void encodeBlocks(PageRange page, ByteBuffer out) {
    var context = contextOf(page);
    var memory = MemorySegment.ofBuffer(out);
    int start = out.position();
    for (int block = 0; block < blocksTo(page.pageLength()); block++) {
      int length = blockLength(page.pageLength(), block);
      long from = page.offset() + (long) block * BLOCK_BYTES;
      MemorySegment.copy(page.memory(), from, memory, out.position() - start, length);
      out.putInt(check(context, block, out, length));
    }
  }

  @Override
  boolean decodeBlocks(PageRange range, ByteBuffer value) {
    var context = contextOf(range);
    var memory = MemorySegment.ofBuffer(value);
    int start = value.position();
    for (int block = range.from() / BLOCK_BYTES; block < blocksTo(range.to()); block++) {
      int at = value.position() - start;
      if (check(context, block, value, blockLength(range.pageLength(), block)) != value.getInt()) {
        return false;
      }
      deliver(range, block, memory, at);
    }
    return true;
  }

  /** Leaves the last byte for the block's number. */
  private static byte[] contextOf(PageRange range) {
    var context = ByteBuffer.allocate(CONTEXT_BYTES + 1);
    writeContext(range, context);
    return context.array();
  }

  /** Moves {@code data} past the block. */
  private static int check(byte[] context, int block, ByteBuffer data, int length) {
    var crc = new CRC32C();
    context[CONTEXT_BYTES] = (byte) block;
    crc.update(context);
    int limit = data.limit();
    crc.update(data.limit(data.position() + length));
    data.limit(limit);
    int sum = (int) crc.getValue();
    // Memory that the kernel took back reads as zeros, and must never pass.
    return sum == 0 ? 1 : sum;
  }
}
