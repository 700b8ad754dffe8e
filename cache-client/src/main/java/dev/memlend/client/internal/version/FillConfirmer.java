package dev.memlend.client.internal.version;

import dev.memlend.client.internal.UnconfirmedFill;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/**
 * Confirms the fills of one file, many with one stat. One thread runs a stat and one waits to run
 * the next; any further thread leaves its fills to that one and returns. Thread-safe.
 */
final class FillConfirmer {
  /** A stat that overlaps an own write may confirm nothing. */
  private static final int MAX_STATS = 2;

  private static final Duration LONGEST_WAIT_FOR_TURN = Duration.ofSeconds(1);

  /** A volume read of {@code extent}, just after which the ticket was taken. */
  record Pending(PageIds ids, Extent extent, long ticket, UnconfirmedFill pages) {}

  private final FileVersion version;

  /** No longer than the fills that the cache holds at once. */
  private List<Pending> nextBatch = List.of();

  private int running;

  FillConfirmer(FileVersion version) {
    this.version = version;
  }

  /**
   * The stat tells the version what it saw, and returns false if it failed. The keeper gets the
   * fills that are confirmed, and may take its time.
   */
  void confirm(List<Pending> fills, BooleanSupplier stat, Consumer<Pending> keeper) {
    var batch = awaitTurn(decide(fills, keeper));
    if (batch.isEmpty()) {
      return;
    }
    var confirmed = new ArrayList<Pending>();
    try {
      var open = decide(batch, confirmed::add);
      for (int i = 0; i < MAX_STATS && !open.isEmpty() && stat.getAsBoolean(); i++) {
        open = decide(open, confirmed::add);
      }
      open.forEach(fill -> fill.pages.drop());
    } finally {
      endTurn();
    }
    confirmed.forEach(keeper);
  }

  /** Returns those that need a stat. */
  private List<Pending> decide(List<Pending> fills, Consumer<Pending> keeper) {
    var open = new ArrayList<Pending>();
    for (var fill : fills) {
      switch (version.judge(fill.ids, fill.extent, fill.ticket)) {
        case UNCHANGED -> keeper.accept(fill);
        case CHANGED -> fill.pages.drop();
        case NEEDS_STAT -> open.add(fill);
      }
    }
    return open;
  }

  /** Returns the fills that this thread is to confirm. */
  private synchronized List<Pending> awaitTurn(List<Pending> fills) {
    if (fills.isEmpty()) {
      return fills;
    }
    if (!nextBatch.isEmpty()) {
      nextBatch.addAll(fills);
      return List.of();
    }
    nextBatch = new ArrayList<>(fills);
    long deadline = System.nanoTime() + LONGEST_WAIT_FOR_TURN.toNanos();
    try {
      while (running > 0 && deadline - System.nanoTime() > 0) {
        TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
      }
    } catch (InterruptedException _) {
      Thread.currentThread().interrupt();
    }
    var batch = nextBatch;
    nextBatch = List.of();
    running++;
    return batch;
  }

  private synchronized void endTurn() {
    running--;
    notifyAll();
  }
}
