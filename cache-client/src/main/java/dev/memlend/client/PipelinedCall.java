package dev.memlend.client;

import dev.memlend.client.ConnectionPool.PooledConnection;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;

/**
 * Requests to one agent on a borrowed connection, which goes back when the last has been answered.
 * It decides whose fault a failure is. One thread uses it at a time.
 */
final class PipelinedCall {
  static final int NO_ANSWER = -1;

  final AgentLink link;
  private final PooledConnection lease;
  private final boolean secondTry;
  private int unanswered;
  private boolean ended;
  private boolean stale;

  /** Whether a timeout would be this agent's fault, and not that of one waited for earlier. */
  private boolean hadItsTime;

  PipelinedCall(AgentLink link, PooledConnection lease, boolean secondTry) {
    this.link = link;
    this.lease = lease;
    this.secondTry = secondTry;
  }

  void ask(ValueRange range, boolean take, int hints) {
    lease.connection().ask(range, take, hints);
    unanswered++;
  }

  void flush(WaitBudget budget) {
    hadItsTime = budget.isMostlyLeft();
    try {
      lease.connection().flush(budget);
    } catch (IOException e) {
      abandon(e);
    }
  }

  /**
   * Returns the next status, or {@link #NO_ANSWER} once it has failed.
   *
   * @param timeLeft whether most of the budget was left when this agent's turn came
   */
  int receive(WaitBudget budget, boolean timeLeft) {
    if (ended) {
      return NO_ANSWER;
    }
    try {
      int status = lease.connection().receive(budget);
      unanswered--;
      // It answers, so it may be held up only by a socket buffer that nobody was draining.
      hadItsTime = timeLeft;
      return status;
    } catch (IOException e) {
      abandon(e);
      return NO_ANSWER;
    }
  }

  ByteBuffer value() {
    return lease.connection().value();
  }

  boolean awaitsAnswers() {
    return !ended && unanswered > 0;
  }

  /** An agent may close an idle connection at any time, which earns it a second try. */
  boolean deservesAnotherTry() {
    return stale;
  }

  /** Call it once no value is in use. */
  void end() {
    if (ended) {
      return;
    }
    ended = true;
    if (unanswered == 0) {
      link.giveBack(lease);
    } else {
      link.discard(lease);
    }
  }

  private void abandon(IOException cause) {
    ended = true;
    boolean timedOut = cause instanceof SocketTimeoutException;
    if (timedOut && !hadItsTime) {
      link.discard(lease);
    } else if (timedOut || secondTry || cause instanceof MalformedException) {
      link.fail(lease, cause);
    } else {
      stale = true;
      link.discardStale(lease);
    }
  }
}
