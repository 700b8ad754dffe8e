package dev.memlend.client.internal;

import dev.memlend.protocol.PageKey;
import org.jspecify.annotations.Nullable;

/**
 * Keeps <em>records</em> with a claim's agents: values that are sealed as pages are, but whose
 * length the reader does not know. Any of them may be lost. Thread-safe.
 */
public interface RecordStore {
  /** For a record that is worth any wait that a read is. */
  long WORTH_ANY_WAIT = Long.MAX_VALUE;

  /**
   * Null if no agent gives it.
   *
   * @param worthNanos what it would spare; an agent that has lately been slower is seldom asked
   */
  byte @Nullable [] get(PageKey key, long worthNanos);

  /** Sends 1 byte to a page in the background, once there is room within that wait. */
  void put(PageKey key, byte[] record, WaitBudget forRoom);
}
