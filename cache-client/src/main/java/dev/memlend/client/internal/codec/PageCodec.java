package dev.memlend.client.internal.codec;

import dev.memlend.client.internal.PageRange;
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
public abstract sealed class PageCodec permits GcmCodec, CrcCodec {
  public static final int BLOCK_BYTES = 16 * 1024;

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

  public static PageCodec of(Placement.Claim claim) {
    return claim.encryption() ? new GcmCodec(claim.dataKey()) : new CrcCodec();
  }

  /** Whether the blocks that hold the range are all of its page's. */
  public static boolean spansPage(PageRange range) {
    return range.from() < BLOCK_BYTES && blocksTo(range.to()) == blocksTo(range.pageLength());
  }

  /** Appends the encoded form of a whole page. */
  public final void encode(PageRange page, ByteBuffer out) {
    encodeBlocks(page, out.put(format));
  }

  /** Selects the head and the blocks that hold the range. */
  public final ValueRange blocksOf(PageRange range) {
    return new ValueRange(
        range.key(),
        headBytes,
        headBytes + range.from() / BLOCK_BYTES * (BLOCK_BYTES + checkBytes),
        encodedLength(range));
  }

  public final ValueRange wholeValue(PageKey key) {
    return new ValueRange(key, headBytes, headBytes, FrameHeader.MAX_VALUE_BYTES - headBytes);
  }

  /** The length of the page that a whole value of this size would hold, or 0 if none would. */
  public final int pageLengthOf(int valueBytes) {
    int encoded = valueBytes - headBytes;
    int length = encoded - Math.ceilDiv(encoded, BLOCK_BYTES + checkBytes) * checkBytes;
    return length > 0 && length <= PageKey.PAGE_BYTES ? length : 0;
  }

  /**
   * Verifies what came for {@link #blocksOf}, and copies the range to its memory. No byte gets
   * there before its block has passed.
   */
  public final boolean decode(PageRange range, ByteBuffer value) {
    return value.remaining() == headBytes + encodedLength(range)
        && value.get() == format
        && decodeBlocks(range, value);
  }

  /** Appends all that follows the format byte. */
  abstract void encodeBlocks(PageRange page, ByteBuffer out);

  /** {@code value} has the right length, and stands after the format byte. */
  abstract boolean decodeBlocks(PageRange range, ByteBuffer value);

  static void writeContext(PageRange range, ByteBuffer out) {
    range.key().write(out);
    out.putInt(range.pageLength());
  }

  /** Copies what the range wants of a block, which starts at {@code at} in {@code memory}. */
  static void deliver(PageRange range, int block, MemorySegment memory, int at) {
    int start = block * BLOCK_BYTES;
    int from = Math.max(range.from(), start);
    int length = Math.min(range.to(), start + BLOCK_BYTES) - from;
    MemorySegment.copy(
        memory,
        at + from - start,
        range.memory(),
        (long) range.offset() + from - range.from(),
        length);
  }

  static int blockLength(int pageLength, int block) {
    return Math.min(BLOCK_BYTES, pageLength - block * BLOCK_BYTES);
  }

  static int blocksTo(int end) {
    return Math.ceilDiv(end, BLOCK_BYTES);
  }

  private int encodedLength(PageRange range) {
    int first = range.from() / BLOCK_BYTES;
    int end = blocksTo(range.to());
    return Math.min(range.pageLength(), end * BLOCK_BYTES)
        - first * BLOCK_BYTES
        + (end - first) * checkBytes;
  }
}
