package dev.memlend.agent.store.eviction;

import dev.memlend.agent.store.curve.MissCurve;
import dev.memlend.agent.store.curve.ReadCounts;
import dev.memlend.agent.store.index.GhostTable;
import java.io.IOException;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.function.IntSupplier;
import java.util.function.IntToDoubleFunction;

/**
 * Scores one claim's pages, of which the lowest are evicted. For each page the store keeps an
 * <em>access word</em>, an int that only the policy interprets and whose two lowest bits must be
 * zero. For a while after the page has gone, the word lives on as its ghost ({@link GhostTable}).
 * Calls are made under the store's lock, unless they say otherwise.
 */
public interface EvictionPolicy extends AutoCloseable {
  /** What a policy is made from. {@code wakeBackground} brings a call of {@link #runBackground}. */
  record Context(
      ReadCounts reads, IntSupplier heldPages, SplittableRandom random, Runnable wakeBackground) {}

  /** Makes the policy of a new claim. */
  interface Factory {
    EvictionPolicy create(Context context) throws IOException;
  }

  /** Returns the page's new access word, as do the next two. */
  int onHit(int hash, int access, int valueBytes, ReadMode mode);

  int onMiss(int hash, int ghost, ReadMode mode);

  int onPut(int hash, int ghost, int valueBytes);

  /** From an access word to a score between 0 and 1. It holds until the next request. */
  IntToDoubleFunction scores();

  default void setGrantBytes(long bytes) {}

  default boolean hasBackgroundWork() {
    return false;
  }

  /** Called without the lock, and perhaps after {@link #close}, as is {@link #missCurve}. */
  default void runBackground() {}

  default Optional<MissCurve> missCurve() {
    return Optional.empty();
  }

  @Override
  default void close() {}
}
