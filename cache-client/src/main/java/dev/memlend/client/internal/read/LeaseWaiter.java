package dev.memlend.client.internal.read;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.DeferringSource;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.protocol.Backoff;
import java.time.Duration;
import java.util.function.Consumer;

/** Polls the agents for pages that another client is reading from the volume. Thread-safe. */
final class LeaseWaiter {
  private static final Backoff POLLS = new Backoff(Duration.ofMillis(1), Duration.ofMillis(8));

  private static final long LONGEST_PAUSE_NANOS = Duration.ofMillis(100).toNanos();
  static final Backoff AFTER_WAITS =
      new Backoff(Duration.ofNanos(12_500_000), Duration.ofSeconds(10));
  private static final Backoff AFTER_BULK_WAITS =
      new Backoff(Duration.ofMillis(125), Duration.ofSeconds(30));

  private final LeaseBackoff usual = new LeaseBackoff(AFTER_WAITS, System.nanoTime());
  private final LeaseBackoff inBulk = new LeaseBackoff(AFTER_BULK_WAITS, System.nanoTime());
  private final RemoteReader remote;
  private final Timeouts timeouts;

  LeaseWaiter(RemoteReader remote, Timeouts timeouts) {
    this.timeouts = timeouts;
    this.remote = remote;
  }

  /** Leaves no request leased. */
  void await(Read read, PageSource file, ClaimAgents agents, WaitBudget budget) {
    var backoff = read.bulk ? inBulk : usual;
    if (backoff.allowsWait(System.nanoTime())) {
      // The other client may in turn be waiting for the pages that were just read here.
      if (file instanceof DeferringSource deferring) {
        deferring.confirm();
      }
      poll(read, agents, budget, backoff);
    }
    forEachLeased(read, PageRequest::giveUp);
  }

  private void poll(Read read, ClaimAgents agents, WaitBudget budget, LeaseBackoff backoff) {
    long startNanos = System.nanoTime();
    int wanted = read.missing();
    if (read.bulk) {
      pollInBulk(read, agents, budget);
    } else {
      pollWithin(read, agents, budget);
    }
    // A peer that has put some of the pages is only slow, and reading beside it would slow it more.
    if (read.missing() == 0) {
      backoff.waitSucceeded();
    } else if (read.missing() == wanted) {
      backoff.waitFailed(startNanos, System.nanoTime());
    }
  }

  /** It stops early enough for the last poll to have its answer. */
  private void pollWithin(Read read, ClaimAgents agents, WaitBudget budget) {
    for (var pause = POLLS.first();
        read.hasLeased() && budget.pause(pause.toNanos());
        pause = POLLS.after(pause)) {
      askAgain(read, agents, budget);
    }
  }

  /**
   * Waits beyond the read's own budget. A peer that is loading the same file is slow if the volume
   * or the node is busy, and to read its pages again would make that worse for both.
   */
  private void pollInBulk(Read read, ClaimAgents agents, WaitBudget budget) {
    var wait = new WaitBudget(timeouts.background());
    var forEachPoll = Duration.ofNanos(Math.max(budget.leftNanos(), timeouts.read().toNanos()));
    for (var pause = POLLS.first();
        read.hasLeased() && wait.pause(Math.max(pause.toNanos(), bulkPauseNanos(read, wait)));
        pause = POLLS.after(pause)) {
      long start = System.nanoTime();
      askAgain(read, agents, new WaitBudget(forEachPoll));
      wait.chargeSince(start);
    }
  }

  private void askAgain(Read read, ClaimAgents agents, WaitBudget budget) {
    forEachLeased(read, PageRequest::retry);
    remote.fetch(read, read.requests, agents, budget);
  }

  /** Hundreds of reads may be polling, and that must not take the processor from the fills. */
  private static long bulkPauseNanos(Read read, WaitBudget wait) {
    long expectedNanos = Math.max(read.volume.smoothedNanos(read.length()), wait.waitedNanos());
    return Math.min(expectedNanos / 4, LONGEST_PAUSE_NANOS);
  }

  private static void forEachLeased(Read read, Consumer<PageRequest> action) {
    read.requests.stream().filter(request -> request.state() == State.LEASED).forEach(action);
  }
}
