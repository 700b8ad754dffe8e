package dev.memlend.agent.server;

import java.lang.foreign.Arena;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;

/**
 * One loop's buffers. A connection has two during its turn and keeps one only if bytes are left in
 * it, so a loop usually works in the same two. Confined to the loop.
 */
final class BufferPool implements AutoCloseable {
  static final int BYTES = 160 * 1024;

  private static final int MAX_FREE = 8;

  /** Native memory, which is empty and ready to be filled when it is taken. */
  record Buffer(Arena arena, ByteBuffer bytes) {}

  private final ArrayDeque<Buffer> free = new ArrayDeque<>();

  Buffer take() {
    var buffer = free.poll();
    if (buffer == null) {
      var arena = Arena.ofConfined();
      return new Buffer(arena, arena.allocate(BYTES, 64).asByteBuffer());
    }
    buffer.bytes.clear();
    return buffer;
  }

  void giveBack(Buffer buffer) {
    if (free.size() < MAX_FREE) {
      free.push(buffer);
    } else {
      buffer.arena.close();
    }
  }

  @Override
  public void close() {
    free.forEach(buffer -> buffer.arena.close());
    free.clear();
  }
}
