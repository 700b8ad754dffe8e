package dev.memlend.client;

import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * Guards against loss and mix-ups, not against a lying agent. The head is the format byte alone,
 * and a check is the CRC32C of key, page length, block number (u8) and block.
 */
final class CrcCodec extends PageCodec {
  private static final byte FORMAT = 2;

  CrcCodec() {
    super(FORMAT, 1, Integer.BYTES);
  }

  @Override
  void sealBlocks(PagePart page, ByteBuffer out) {
    var context = contextOf(page);
    var memory = MemorySegment.ofBuffer(out);
    int start = out.position();
    for (int block = 0; block < blocksTo(page.pageLength); block++) {
      int length = blockLength(page.pageLength, block);
      long from = page.targetOffset + (long) block * BLOCK_BYTES;
      MemorySegment.copy(page.target, from, memory, out.position() - start, length);
      out.putInt(check(context, block, out, length));
    }
  }

  @Override
  boolean openBlocks(PagePart part, ByteBuffer value) {
    var context = contextOf(part);
    var memory = MemorySegment.ofBuffer(value);
    int start = value.position();
    for (int block = part.from / BLOCK_BYTES; block < blocksTo(part.to); block++) {
      int at = value.position() - start;
      if (check(context, block, value, blockLength(part.pageLength, block)) != value.getInt()) {
        return false;
      }
      deliver(part, block, memory, at);
    }
    return true;
  }

  /** Leaves the last byte for the block's number. */
  private static byte[] contextOf(PagePart part) {
    var context = ByteBuffer.allocate(CONTEXT_BYTES + 1);
    writeContext(part, context);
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
