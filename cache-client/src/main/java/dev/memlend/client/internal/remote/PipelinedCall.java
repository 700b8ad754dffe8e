package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.remote.ConnectionPool.PooledConnection;
import dev.memlend.protocol.ValueRange;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.nio.ByteBuffer;

/**
 * Gets that are sent to one agent together, on a borrowed connection, and answered in order. One
 * thread uses it at a time.
 */
public final class PipelinedCall {
  public static final int NO_ANSWER = -1;

  public final AgentLink link;
  private final PooledConnection pooled;
  private final boolean secondTry;
  private int unanswered;
  private boolean ended;
  private boolean worthRetrying;

  /** Whether a timeout would be this agent's fault, and not that of one waited for earlier. */
  private boolean hadItsTime;

  PipelinedCall(AgentLink link, PooledConnection pooled, boolean secondTry) {
    this.link = link;
    this.pooled = pooled;
    this.secondTry = secondTry;
  }

  public void ask(ValueRange range, boolean take, int hints) {
    pooled.connection.ask(range, take, hints);
    unanswered++;
  }

  public void flush(WaitBudget budget) {
    hadItsTime = budget.isMostlyLeft();
    try {
      pooled.connection.flush(budget);
    } catch (IOException e) {
      abandon(e);
    }
  }

  /**
   * Returns the next status, or {@link #NO_ANSWER} once it has failed.
   *
   * @param timeLeft whether most of the budget was left when this agent's turn came
   */
  public int receive(WaitBudget budget, boolean timeLeft) {
    if (ended) {
      return NO_ANSWER;
    }
    try {
      int status = pooled.connection.receive(budget);
      unanswered--;
      // It answers, so it may be held up only by a socket buffer that nobody was draining.
      hadItsTime = timeLeft;
      return status;
    } catch (IOException e) {
      abandon(e);
      return NO_ANSWER;
    }
  }

  public ByteBuffer value() {
    return pooled.connection.value();
  }

  public boolean awaitsAnswers() {
    return !ended && unanswered > 0;
  }

  /** Whether it failed only because the agent had closed the connection while it was idle. */
  public boolean isWorthRetrying() {
    return worthRetrying;
  }

  /** Gives the connection back, or closes it if answers are to come. No value may be in use. */
  public void end() {
    if (awaitsAnswers()) {
      link.discard(pooled);
    } else if (!ended) {
      link.giveBack(pooled);
    }
    ended = true;
  }

  private void abandon(IOException cause) {
    ended = true;
    if (cause instanceof SocketTimeoutException && !hadItsTime) {
      link.discard(pooled);
    } else {
      worthRetrying = link.fail(pooled, cause, secondTry);
    }
  }
}
