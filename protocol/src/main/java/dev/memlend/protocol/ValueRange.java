package dev.memlend.protocol;

import java.nio.ByteBuffer;

/**
 * Selects a stored value's first {@code headLength} bytes, followed by {@code length} bytes from
 * {@code offset}. Each part is cut off at the value's end. The head lets a client fetch a page's
 * salt and nonce with one of its blocks, though the agent knows nothing of either.
 *
 * <pre>| 0 page key, 24 bytes | 24 head length u32 | 28 offset u32 | 32 length u32 |</pre>
 */
public record ValueRange(PageKey key, int headLength, int offset, int length) {
  public static final int BYTES = PageKey.BYTES + 12;

  public ValueRange {
    if (headLength < 0
        || offset < headLength
        || length < 0
        || (long) offset + length > FrameHeader.MAX_VALUE_BYTES) {
      throw new IllegalArgumentException(
          "head %d, offset %d and length %d do not fit a value"
              .formatted(headLength, offset, length));
    }
  }

  /** Reads a whole request body. */
  public static ValueRange read(ByteBuffer body) throws MalformedException {
    if (body.remaining() != BYTES) {
      throw new MalformedException("a range takes " + BYTES + " bytes, got " + body.remaining());
    }
    try {
      return new ValueRange(PageKey.read(body), body.getInt(), body.getInt(), body.getInt());
    } catch (IllegalArgumentException e) {
      throw new MalformedException("bad range: " + e.getMessage());
    }
  }

  public void write(ByteBuffer out) {
    key.write(out);
    out.putInt(headLength).putInt(offset).putInt(length);
  }
}
