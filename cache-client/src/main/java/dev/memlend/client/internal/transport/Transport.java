package dev.memlend.client.internal.transport;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import dev.memlend.protocol.SigningKey;
import dev.memlend.protocol.Token;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.BitSet;
import java.util.List;

/**
 * How pages travel. Pooling, failure handling and verification all sit above it. A method that runs
 * out of its budget throws {@link java.net.SocketTimeoutException}.
 */
public interface Transport {
  /** May block. Calls {@code onGreeting} as soon as the agent has shown that it is alive. */
  Connection connect(
      Placement.Agent agent, ClientIdentity identity, WaitBudget budget, Runnable onGreeting)
      throws IOException;

  /** What proves to an agent that this client may use a claim. */
  record ClientIdentity(Token token, SigningKey holder) {}

  /** An encoded page, in native memory. */
  record Put(PageKey key, ByteBuffer value) {}

  /** One thread uses it at a time. After an exception it is fit only to be closed. */
  interface Connection extends AutoCloseable {
    /** The most requests that may be queued, or pages put in one call. */
    int MAX_BATCH = 32;

    /** Queues a request. With {@code take} the agent forgets the value once it has answered. */
    void ask(ValueRange range, boolean take, int hints);

    /** Sends the queued requests. */
    void flush(WaitBudget budget) throws IOException;

    /** Returns the {@link dev.memlend.protocol.Status} of the oldest open request. */
    int receive(WaitBudget budget) throws IOException;

    /** What came with that status. It lasts until the next call. */
    ByteBuffer value();

    /** Returns the positions of the pages that the agent stored. */
    BitSet put(List<Put> puts, WaitBudget budget) throws IOException;

    /** Returns once the agent has answered a request for nothing. */
    default void ping(WaitBudget budget) throws IOException {
      ask(new ValueRange(new PageKey(new FileId(0, 0), 0), 0, 0, 0), /* take= */ false, Hint.NONE);
      flush(budget);
      receive(budget);
    }

    @Override
    void close();
  }
}
