package dev.memlend.client;

import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/**
 * Guards against loss and mix-ups, not against a lying agent. The head is the format byte alone,
 * and a check is the CRC32C of key, page length, block number (u8) and block.
 */
final class CrcSeal extends Seal {
  private static final byte FORMAT = 2;

  CrcSeal() {
    super(FORMAT, 1, Integer.BYTES);
  }

  @Override
  void writeHead(byte[] sealed) {}

  @Override
  void sealBlock(Page page, byte[] context, int block, int at) {
    int length = blockLength(page.length, block);
    System.arraycopy(page.bytes, block * BLOCK_BYTES, page.sealed, at, length);
    ByteBuffer.wrap(page.sealed).putInt(at + length, check(page, context, block, at));
  }

  @Override
  boolean openBlock(Page page, byte[] context, int block, int at) {
    int length = blockLength(page.length, block);
    System.arraycopy(page.sealed, at, page.bytes, block * BLOCK_BYTES, length);
    return ByteBuffer.wrap(page.sealed).getInt(at + length) == check(page, context, block, at);
  }

  private static int check(Page page, byte[] context, int block, int at) {
    var crc = new CRC32C();
    crc.update(context);
    crc.update(block);
    crc.update(page.sealed, at, blockLength(page.length, block));
    int sum = (int) crc.getValue();
    // Memory that the kernel took back reads as zeros, and must never pass.
    return sum == 0 ? 1 : sum;
  }
}
