package dev.memlend.client.internal.transport;

import dev.memlend.client.internal.WaitBudget;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * What carries frames to an agent and back. Every wait is charged to a budget, and all buffers are
 * direct.
 */
interface ByteStream extends AutoCloseable {
  void write(ByteBuffer buffer, WaitBudget budget) throws IOException;

  /** The last buffer must not be empty. */
  default void write(ByteBuffer[] buffers, WaitBudget budget) throws IOException {
    for (var buffer : buffers) {
      write(buffer, budget);
    }
  }

  /** Reads at least one byte. What has already arrived is read even if the budget is spent. */
  void readSome(ByteBuffer into, WaitBudget budget) throws IOException;

  @Override
  void close();
}
