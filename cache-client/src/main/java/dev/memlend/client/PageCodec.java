package dev.memlend.client;

import dev.memlend.protocol.FrameHeader;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.ValueRange;
import java.lang.foreign.MemorySegment;
import java.nio.ByteBuffer;

/**
 * How a page is stored on an agent, which is trusted with nothing. Each block verifies on its own,
 * given the head, so a small read need not move the page. Thread-safe.
 *
 * <pre>| head | block 0 | its check | block 1 | its check | ...</pre>
 */
abstract sealed class PageCodec permits GcmCodec, CrcCodec {
  static final int BLOCK_BYTES = 16 * 1024;

  /** What every check also covers: the page's key and length. */
  static final int CONTEXT_BYTES = PageKey.BYTES + Integer.BYTES;

  private final byte format;
  private final int headBytes;
  private final int checkBytes;

  PageCodec(byte format, int headBytes, int checkBytes) {
    this.format = format;
    this.headBytes = headBytes;
    this.checkBytes = checkBytes;
  }

  static PageCodec of(Placement.Claim claim) {
    return claim.encryption() ? new GcmCodec(claim.dataKey()) : new CrcCodec();
  }

  /** Whether the blocks that hold the part are all of its page's. */
  static boolean spansPage(PagePart part) {
    return part.from < BLOCK_BYTES && blocksTo(part.to) == blocksTo(part.pageLength);
  }

  /** Appends the sealed form of a whole page. */
  final void seal(PagePart page, ByteBuffer out) {
    sealBlocks(page, out.put(format));
  }

  /** Selects the head and the blocks that hold the part. */
  final ValueRange rangeOf(PagePart part) {
    return new ValueRange(
        part.key,
        headBytes,
        headBytes + part.from / BLOCK_BYTES * (BLOCK_BYTES + checkBytes),
        sealedLength(part));
  }

  final ValueRange wholeValue(PageKey key) {
    return new ValueRange(key, headBytes, headBytes, FrameHeader.MAX_VALUE_BYTES - headBytes);
  }

  /**
   * Verifies what came for {@link #rangeOf}, and copies the part to its target. No byte gets there
   * before its block has passed.
   */
  final boolean open(PagePart part, ByteBuffer value) {
    return value.remaining() == headBytes + sealedLength(part)
        && value.get() == format
        && openBlocks(part, value);
  }

  /** Appends all that follows the format byte. */
  abstract void sealBlocks(PagePart page, ByteBuffer out);

  /** {@code value} has the right length, and stands after the format byte. */
  abstract boolean openBlocks(PagePart part, ByteBuffer value);

  static void writeContext(PagePart part, ByteBuffer out) {
    part.key.write(out);
    out.putInt(part.pageLength);
  }

  /** Copies what the part wants of a block, which starts at {@code at} in {@code memory}. */
  static void deliver(PagePart part, int block, MemorySegment memory, int at) {
    int start = block * BLOCK_BYTES;
    int from = Math.max(part.from, start);
    int length = Math.min(part.to, start + BLOCK_BYTES) - from;
    MemorySegment.copy(
        memory, at + from - start, part.target, part.targetOffset + from - part.from, length);
  }

  static int blockLength(int pageLength, int block) {
    return Math.min(BLOCK_BYTES, pageLength - block * BLOCK_BYTES);
  }

  static int blocksTo(int end) {
    return Math.ceilDiv(end, BLOCK_BYTES);
  }

  private int sealedLength(PagePart part) {
    int first = part.from / BLOCK_BYTES;
    int end = blocksTo(part.to);
    return Math.min(part.pageLength, end * BLOCK_BYTES)
        - first * BLOCK_BYTES
        + (end - first) * checkBytes;
  }
}
