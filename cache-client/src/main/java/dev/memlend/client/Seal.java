package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.ValueRange;
import java.nio.ByteBuffer;

/**
 * How a page is stored on an agent, which is trusted with nothing. Each block verifies on its own,
 * given the head, so a small read need not move the page. Thread-safe.
 *
 * <pre>| head | block 0 | its check | block 1 | its check | ...</pre>
 */
abstract sealed class Seal permits GcmSeal, CrcSeal {
  static final int BLOCK_BYTES = 16 * 1024;

  private final byte format;
  private final int headBytes;
  private final int checkBytes;

  Seal(byte format, int headBytes, int checkBytes) {
    this.format = format;
    this.headBytes = headBytes;
    this.checkBytes = checkBytes;
  }

  static Seal of(Placement.Claim claim) {
    return claim.encryption() ? new GcmSeal(claim.dataKey()) : new CrcSeal();
  }

  /** Whether the blocks that hold the part are all of its page's. */
  static boolean spansPage(PagePart part) {
    return part.from < BLOCK_BYTES && blocksTo(part.to) == blocksTo(part.pageLength);
  }

  /** Writes the page's sealed form, and returns its length. */
  final int seal(Page page) {
    page.sealed[0] = format;
    writeHead(page.sealed);
    byte[] context = contextOf(page);
    int at = headBytes;
    for (int block = 0; block < blocksTo(page.length); block++) {
      sealBlock(page, context, block, at);
      at += blockLength(page.length, block) + checkBytes;
    }
    return at;
  }

  /** Selects the head and the blocks that hold the part. */
  final ValueRange rangeOf(PagePart part) {
    int first = part.from / BLOCK_BYTES;
    return new ValueRange(
        part.key,
        headBytes,
        headBytes + first * (BLOCK_BYTES + checkBytes),
        sealedLength(part, first));
  }

  /**
   * Verifies the {@code length} bytes that came for {@link #rangeOf} into {@code page.sealed}. If
   * they are right, their blocks are at their places in {@code page.bytes}.
   */
  final boolean open(PagePart part, int length, Page page) {
    int first = part.from / BLOCK_BYTES;
    if (length != headBytes + sealedLength(part, first) || page.sealed[0] != format) {
      return false;
    }
    page.reset(part.key, part.pageLength);
    byte[] context = contextOf(page);
    for (int block = first; block < blocksTo(part.to); block++) {
      int at = headBytes + (block - first) * (BLOCK_BYTES + checkBytes);
      if (!openBlock(page, context, block, at)) {
        return false;
      }
    }
    return true;
  }

  /** Writes what follows the format byte. */
  abstract void writeHead(byte[] sealed);

  /** Writes a block and its check to {@code page.sealed} from {@code at}. */
  abstract void sealBlock(Page page, byte[] context, int block, int at);

  abstract boolean openBlock(Page page, byte[] context, int block, int at);

  static int blockLength(int pageLength, int block) {
    return Math.min(BLOCK_BYTES, pageLength - block * BLOCK_BYTES);
  }

  private int sealedLength(PagePart part, int first) {
    int end = blocksTo(part.to);
    return Math.min(part.pageLength, end * BLOCK_BYTES)
        - first * BLOCK_BYTES
        + (end - first) * checkBytes;
  }

  private static int blocksTo(int end) {
    return Math.ceilDiv(end, BLOCK_BYTES);
  }

  /** What every check also covers: the page's key and length. */
  private static byte[] contextOf(Page page) {
    var context = ByteBuffer.allocate(PageKey.BYTES + Integer.BYTES);
    page.key.write(context);
    return context.putInt(page.length).array();
  }
}
