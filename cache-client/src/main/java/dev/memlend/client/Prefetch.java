package dev.memlend.client;

import dev.memlend.client.StreamDetector.Stream;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.util.ArrayDeque;

/**
 * Adjacent pages that were asked for ahead of a stream. The answers wait in the connection's socket
 * until a read comes for them, so readahead takes no thread, no buffer and no extra copy. One
 * thread uses it at a time.
 */
final class Prefetch {
  final Stream stream;
  private final RemoteTier remote;
  private final PipelinedCall exchange;
  private final ArrayDeque<PageKey> keys;
  long lastUseNanos = System.nanoTime();

  /** Sends the requests. */
  Prefetch(
      Stream stream,
      RemoteTier remote,
      PipelinedCall exchange,
      ArrayDeque<PageKey> keys,
      WaitBudget budget) {
    this.stream = stream;
    this.remote = remote;
    this.exchange = exchange;
    this.keys = keys;
    for (var key : keys) {
      exchange.ask(remote.seal().wholeValue(key), /* take= */ false, Hint.NONE);
    }
    exchange.flush(budget);
  }

  boolean isPending() {
    return exchange.awaitsAnswers();
  }

  /** Delivers the part if its page is among those to come, passing over any before it. */
  void serve(PagePart part, ResponseHandler intake, WaitBudget budget) {
    // An agent that has kept one read waiting must not keep each of the next waiting too.
    if (exchange.link.health() != CircuitBreaker.Health.UP) {
      drop();
    }
    if (!isPending() || !keys.contains(part.key)) {
      return;
    }
    lastUseNanos = System.nanoTime();
    boolean timeLeft = budget.isMostlyLeft();
    while (!keys.element().equals(part.key)) {
      skip(budget);
    }
    keys.remove();
    if (exchange.receive(budget, timeLeft) == Status.OK) {
      part.widened = true;
      intake.accept(remote, exchange.link, part, exchange.value());
      part.due = false;
    }
  }

  /** Reads past the answers that nobody came for, and gives up the connection. */
  void end(WaitBudget budget) {
    while (isPending()) {
      skip(budget);
    }
    drop();
  }

  /** Gives up the connection, which is closed if answers are still to come. */
  void drop() {
    exchange.end();
  }

  private void skip(WaitBudget budget) {
    keys.remove();
    exchange.receive(budget, /* timeLeft= */ false);
  }
}
