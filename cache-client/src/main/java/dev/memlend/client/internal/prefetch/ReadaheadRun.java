package dev.memlend.client.internal.prefetch;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.prefetch.StreamDetector.Stream;
import dev.memlend.client.internal.remote.PipelinedCall;
import dev.memlend.client.internal.remote.Striping;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * One run of pages that was asked for ahead of a stream. The answers wait in the connection's
 * socket until a read comes for them, so readahead takes no thread, no buffer and no extra copy.
 * Only the thread that has it from {@link Readahead} may use it.
 */
public final class ReadaheadRun {
  final long run;
  final Stream stream;

  /** The pages whose answers are still to come. */
  final ArrayDeque<PageKey> keys = new ArrayDeque<>(Striping.RUN_PAGES);

  boolean inUse = true;
  long lastUseNanos = System.nanoTime();
  private @Nullable PipelinedCall call;

  ReadaheadRun(long run, Stream stream) {
    this.run = run;
    this.stream = stream;
  }

  void send(PipelinedCall started, int hints, WaitBudget budget) {
    call = started;
    keys.forEach(key -> started.ask(started.link.codec.wholeValue(key), /* take= */ false, hints));
    started.flush(budget);
  }

  boolean isPending() {
    return call != null && call.awaitsAnswers();
  }

  /** Passes over the pages before this one. Returns the call that has its value, if it came. */
  public @Nullable PipelinedCall receive(PageKey key, WaitBudget budget) {
    // An agent that has kept one read waiting must not keep each of the next waiting too.
    if (call != null && !call.link.isUp()) {
      end();
    }
    if (call == null || !call.awaitsAnswers() || !keys.contains(key)) {
      return null;
    }
    lastUseNanos = System.nanoTime();
    boolean timeLeft = budget.isMostlyLeft();
    while (!keys.remove().equals(key)) {
      call.receive(budget, /* timeLeft= */ false);
    }
    return call.receive(budget, timeLeft) == Status.OK ? call : null;
  }

  /** Reads past the answers that nobody came for, so that the connection can be used again. */
  void drain(WaitBudget budget) {
    while (call != null && call.awaitsAnswers()) {
      call.receive(budget, /* timeLeft= */ false);
    }
  }

  void end() {
    if (call != null) {
      call.end();
    }
  }
}
