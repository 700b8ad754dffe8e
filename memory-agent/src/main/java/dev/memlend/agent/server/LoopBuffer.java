package dev.memlend.agent.server;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import io.netty.util.concurrent.FastThreadLocal;

/**
 * A buffer for each event loop, which its connections use in turn, so that a request costs no call
 * of the allocator. A connection keeps it if bytes are left in it, and the loop then gets another.
 */
final class LoopBuffer extends FastThreadLocal<ByteBuf> {
  static final int BYTES = 160 * 1024;

  /** An empty buffer, for the caller to release. */
  ByteBuf take(ByteBufAllocator allocator) {
    var buffer = get();
    if (buffer.capacity() == 0 || buffer.refCnt() > 1) {
      buffer.release();
      buffer = allocator.directBuffer(BYTES, BYTES);
      set(buffer);
    }
    return buffer.clear().retain();
  }

  @Override
  protected ByteBuf initialValue() {
    return Unpooled.EMPTY_BUFFER;
  }

  @Override
  protected void onRemoval(ByteBuf buffer) {
    buffer.release();
  }
}
