package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.BackgroundTask;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.remote.CircuitBreaker.Health;
import dev.memlend.client.internal.transport.Transport.ClientIdentity;
import dev.memlend.client.internal.transport.Transport.Connection;
import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes the connections and probes that one agent needs, in the background: so no read resolves a
 * name or signs a handshake. Thread-safe.
 */
final class Dialer {
  private static final Logger LOG = LoggerFactory.getLogger(Dialer.class);
  private static final long REDIAL_NANOS = Duration.ofSeconds(1).toNanos();

  private final Placement.Agent agent;
  private final TokenRotation tokens;
  private final CircuitBreaker breaker;
  private final ConnectionPool pool;
  private final Prober prober;
  private final AgentLink.Context context;
  private final BackgroundTask task;

  /** Holds while the agent is up. Otherwise the breaker says when to try. */
  private volatile long nextDialNanos = System.nanoTime();

  /** The agent has begun a handshake, so it is alive. */
  volatile boolean greeted;

  Dialer(
      Placement.Agent agent,
      TokenRotation tokens,
      CircuitBreaker breaker,
      ConnectionPool pool,
      Prober prober,
      AgentLink.Context context) {
    this.agent = agent;
    this.tokens = tokens;
    this.breaker = breaker;
    this.pool = pool;
    this.prober = prober;
    this.context = context;
    task = new BackgroundTask(Thread.ofVirtual().name("memlend-dial-" + agent.name()), this::run);
  }

  /** Call it after anything that may call for a connection or a probe. */
  void wake() {
    if (connectionsWanted() > 0) {
      task.schedule(nanosUntilDue());
    }
  }

  /** Ends the wait that follows a dial that the agent refused. */
  void allowRedial() {
    nextDialNanos = System.nanoTime();
  }

  void close() {
    task.cancel();
  }

  private boolean isUp() {
    return breaker.health() == Health.UP;
  }

  private int connectionsWanted() {
    if (isUp() && tokens.isPending()) {
      return Math.max(1, pool.size());
    }
    return !isUp() || pool.needsMore() ? 1 : 0;
  }

  private long nanosUntilDue() {
    long now = System.nanoTime();
    return isUp() ? nextDialNanos - now : breaker.nanosUntilProbe(now);
  }

  private void run() {
    int count = connectionsWanted();
    if (count > 0 && nanosUntilDue() <= 0) {
      allowRedial();
      if (isUp() || !prober.ping()) {
        dial(count, tokens.latest());
      }
    }
    wake();
  }

  private void dial(int count, ClientIdentity identity) {
    var made = new ArrayList<Connection>();
    try {
      while (made.size() < count) {
        var budget = new WaitBudget(context.timeouts().background());
        made.add(context.transport().connect(agent, identity, budget, () -> greeted = true));
      }
    } catch (IOException | RuntimeException e) {
      if (made.isEmpty()) {
        dialFailed(e);
        return;
      }
    }
    pool.add(made, /* replace= */ tokens.complete(identity));
    prober.probePassed();
  }

  private void dialFailed(Exception cause) {
    if (isUp() && pool.size() > 0) {
      // It may only be out of connections, or not know a new issuer yet: use those that work.
      LOG.debug("Agent {} takes no new connection: {}", agent.name(), cause.toString());
      nextDialNanos = System.nanoTime() + REDIAL_NANOS;
    } else {
      prober.probeFailed(cause);
    }
  }
}
