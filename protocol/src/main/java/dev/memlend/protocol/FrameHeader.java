package dev.memlend.protocol;

import java.nio.ByteBuffer;

/**
 * Starts every request and reply. Numbers are big-endian, and replies come in the order of their
 * requests.
 *
 * <pre>| 0 body length u32 | 4 opcode u16 | 6 status u16 | 8 request id i64 |</pre>
 */
public record FrameHeader(int bodyLength, int opcode, int status, long requestId) {
  public static final int BYTES = 16;

  /** A page, and room for the head and checks that its client adds. */
  public static final int MAX_VALUE_BYTES = PageKey.PAGE_BYTES + 1024;

  public static final int MAX_BODY_BYTES = PageKey.BYTES + MAX_VALUE_BYTES;

  public static FrameHeader request(int opcode, long requestId, int bodyLength) {
    return new FrameHeader(bodyLength, opcode, Status.OK, requestId);
  }

  public static FrameHeader read(ByteBuffer in) throws MalformedException {
    long length = Integer.toUnsignedLong(in.getInt());
    if (length > MAX_BODY_BYTES) {
      throw new MalformedException("body of " + length + " bytes exceeds " + MAX_BODY_BYTES);
    }
    return new FrameHeader(
        (int) length,
        Short.toUnsignedInt(in.getShort()),
        Short.toUnsignedInt(in.getShort()),
        in.getLong());
  }

  public FrameHeader reply(int replyStatus, int replyBodyLength) {
    return new FrameHeader(replyBodyLength, opcode, replyStatus, requestId);
  }

  public void write(ByteBuffer out) {
    out.putInt(bodyLength).putShort((short) opcode).putShort((short) status).putLong(requestId);
  }
}
