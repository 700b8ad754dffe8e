package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.remote.CircuitBreaker.Health;
import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.util.Objects;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Takes one agent out of use when it fails, and back when it answers again. Thread-safe. */
final class Prober {
  private static final Logger LOG = LoggerFactory.getLogger(Prober.class);

  private final Placement.Agent agent;
  private final CircuitBreaker breaker;
  private final ConnectionPool pool;
  private final AgentLink.Context context;

  Prober(
      Placement.Agent agent,
      CircuitBreaker breaker,
      ConnectionPool pool,
      AgentLink.Context context) {
    this.agent = agent;
    this.breaker = breaker;
    this.pool = pool;
    this.context = context;
  }

  /**
   * The other connections stay until a probe fails too: an agent that is merely busy would only get
   * busier with their handshakes. Calls that were under way together count as one failure.
   */
  void callFailed(long startNanos, Exception cause) {
    if (breaker.trip(startNanos, System.nanoTime())) {
      report(cause);
      pool.wakeBorrowers();
    }
  }

  /** Probes over an idle connection. False if there is none, so that a dial must be the probe. */
  boolean ping() {
    var pooled = pool.poll();
    if (pooled == null) {
      return false;
    }
    try {
      pooled.connection.ping(new WaitBudget(context.timeouts().background()));
      pool.giveBack(pooled);
      probePassed();
    } catch (SocketTimeoutException e) {
      pool.discard(pooled);
      probeFailed(e);
    } catch (IOException _) {
      pool.discardGeneration(pooled);
    }
    return true;
  }

  void probePassed() {
    var before = breaker.probePassed(System.nanoTime());
    if (before != null) {
      if (before != Health.STARTING) {
        LOG.info("Agent {} answers again", agent.name());
      }
      pool.wakeBorrowers();
      context.onUp().run();
    }
  }

  void probeFailed(Exception cause) {
    var before = breaker.probeFailed(System.nanoTime());
    if (before == Health.STARTING || before == Health.UP) {
      report(cause);
    }
    pool.clear();
  }

  private void report(Exception cause) {
    context.metrics().agentFailures.increment();
    String reason = Objects.requireNonNullElse(cause.getMessage(), cause.toString());
    LOG.warn("Reading without agent {} at {}: {}", agent.name(), agent.endpoint(), reason);
  }
}
