package dev.memlend.client;

import dev.memlend.client.CircuitBreaker.Health;
import dev.memlend.client.ConnectionPool.PooledConnection;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.Placement;
import io.micrometer.core.instrument.Counter;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One agent's connections and health. Only a background thread, which lives while it has work, ever
 * dials or probes: so no read resolves a name or signs a handshake. Thread-safe.
 */
final class AgentLink {
  private static final Logger LOG = LoggerFactory.getLogger(AgentLink.class);

  /** One for a reader and one for puts. */
  static final int MIN_CONNECTIONS = 2;

  private static final long REDIAL_NANOS = Duration.ofSeconds(1).toNanos();

  /** What all links share. {@code onUp} is called under a link's lock. */
  record Context(Transport transport, Timeouts timeouts, CacheMetrics metrics, Runnable onUp) {}

  final Counter deliveredBytes;
  final RequestBatcher carpool = new RequestBatcher();
  private final Placement.Agent agent;
  private final Context context;
  private final boolean awaited;
  private final CircuitBreaker breaker = new CircuitBreaker();
  private final ConnectionPool pool = new ConnectionPool();
  private final long createdNanos = System.nanoTime();
  private volatile boolean greeted;
  private ClientIdentity wanted;
  private ClientIdentity inUse;
  private volatile int maxConnections = MIN_CONNECTIONS;
  private int borrowersWaiting;
  private long nextDialNanos = createdNanos;
  private boolean spareWanted;
  private boolean dialing;
  private boolean closed;

  /** It starts to connect at the first {@link #update}. */
  AgentLink(Placement.Agent agent, ClientIdentity credentials, Context context, boolean awaited) {
    this.awaited = awaited;
    this.agent = agent;
    this.context = context;
    wanted = credentials;
    inUse = credentials;
    deliveredBytes = context.metrics().deliveredBy(agent.name());
  }

  Endpoint endpoint() {
    return agent.endpoint();
  }

  /** One connection is left for puts. */
  int connectionsForReads() {
    return maxConnections - 1;
  }

  Health health() {
    return breaker.health();
  }

  /** Connections made with an older token serve on until their replacements are ready. */
  synchronized void update(ClientIdentity credentials, int connectionLimit) {
    maxConnections = connectionLimit;
    if (!credentials.token().equals(wanted.token())) {
      wanted = credentials;
      nextDialNanos = System.nanoTime();
    }
    changed();
  }

  /**
   * Lets the reads that come right after connecting hit. The limits count from the link's creation,
   * so they add up neither over agents nor over reads.
   */
  void awaitFirstContact() {
    if (!awaited || health() != Health.STARTING) {
      return;
    }
    synchronized (this) {
      while (health() == Health.STARTING && !closed) {
        var limit = greeted ? context.timeouts().background() : context.timeouts().greeting();
        if (!new WaitBudget(limit.minusNanos(System.nanoTime() - createdNanos)).waitOn(this)) {
          return;
        }
      }
    }
  }

  /** Null if the agent is not up, or no connection came free in time. */
  @Nullable PooledConnection borrowIfUp(WaitBudget budget) {
    return borrow(budget, health -> health == Health.UP);
  }

  /** Also waits for the verdict on an agent that is starting or suspect. */
  @Nullable PooledConnection borrowUnlessDown(WaitBudget budget) {
    return borrow(budget, health -> health != Health.DOWN);
  }

  /**
   * For readahead, which holds a connection for long: it never waits, never takes the last idle
   * one, and has at most half of the limit.
   */
  synchronized @Nullable PooledConnection borrowSpare() {
    if (closed || health() != Health.UP || pool.lentAsSpares() >= maxConnections / 2) {
      return null;
    }
    if (pool.idleCount() > 1) {
      return pool.takeSpare();
    }
    spareWanted = true;
    startDialing();
    return null;
  }

  synchronized void giveBack(PooledConnection lease) {
    pool.giveBack(lease);
    if (borrowersWaiting > 0) {
      notifyAll();
    }
  }

  /** Drops a connection that was abandoned through no fault of the agent's. */
  synchronized void discard(PooledConnection lease) {
    pool.discard(lease);
    changed();
  }

  /**
   * Drops a connection that the agent had closed, and its siblings, which are likely closed too.
   */
  synchronized void discardStale(PooledConnection lease) {
    if (pool.discard(lease)) {
      pool.clear();
      if (health() == Health.UP) {
        nextDialNanos = System.nanoTime();
      }
      changed();
    }
  }

  /**
   * The other connections stay until a probe fails too: an agent that is merely busy would only get
   * busier with their handshakes. Reads that were under way together count as one failure.
   */
  synchronized void fail(PooledConnection lease, IOException cause) {
    if (pool.discard(lease)
        && health() == Health.UP
        && lease.wasLentAfter(breaker.upSinceNanos())) {
      trip(describe(cause));
    }
    changed();
  }

  synchronized void close() {
    closed = true;
    pool.clear();
    notifyAll();
  }

  private synchronized @Nullable PooledConnection borrow(
      WaitBudget budget, Predicate<Health> worthWaiting) {
    boolean hadTime = budget.isMostlyLeft();
    while (!closed && worthWaiting.test(health())) {
      var lease = health() == Health.UP ? pool.poll() : null;
      if (lease != null) {
        return lease;
      }
      borrowersWaiting++;
      startDialing();
      boolean waited = budget.waitOn(this);
      borrowersWaiting--;
      if (!waited) {
        if (hadTime && budget.isSpent() && pool.size() == 0 && health() == Health.UP) {
          trip("it accepted no connection in time");
        }
        break;
      }
    }
    return null;
  }

  private void trip(String reason) {
    reportFailure(reason);
    long now = System.nanoTime();
    nextDialNanos = now + breaker.trip(now);
    changed();
  }

  private void reportFailure(String reason) {
    context.metrics().agentFailures.increment();
    LOG.warn("Reading without agent {} at {}: {}", agent.name(), agent.endpoint(), reason);
  }

  private void changed() {
    notifyAll();
    startDialing();
  }

  private void startDialing() {
    if (!dialing && connectionsToDial() > 0) {
      dialing = true;
      Thread.ofVirtual().name("memlend-dial-" + agent.name()).start(this::dialWhileNeeded);
    }
  }

  private int connectionsToDial() {
    if (closed) {
      return 0;
    }
    if (health() != Health.UP) {
      return 1;
    }
    if (!wanted.equals(inUse)) {
      return Math.max(1, pool.size());
    }
    boolean tooFew =
        pool.size() < MIN_CONNECTIONS || spareWanted || borrowersWaiting > pool.idleCount();
    return tooFew && pool.size() < maxConnections ? 1 : 0;
  }

  private void dialWhileNeeded() {
    while (true) {
      ClientIdentity credentials;
      PooledConnection spare;
      int count;
      synchronized (this) {
        while ((count = connectionsToDial()) > 0 && nextDialNanos - System.nanoTime() > 0) {
          new WaitBudget(Duration.ofNanos(nextDialNanos - System.nanoTime())).waitOn(this);
        }
        if (count == 0) {
          dialing = false;
          return;
        }
        credentials = wanted;
        spare = health() == Health.UP ? null : pool.poll();
      }
      if (spare == null) {
        dial(count, credentials);
      } else {
        probeWith(spare);
      }
    }
  }

  private void probeWith(PooledConnection lease) {
    try {
      lease.connection().ping(new WaitBudget(context.timeouts().background()));
    } catch (SocketTimeoutException e) {
      discard(lease);
      dialFailed(e);
      return;
    } catch (IOException e) {
      discardStale(lease);
      return;
    }
    synchronized (this) {
      pool.giveBack(lease);
      markUp();
    }
  }

  private void dial(int count, ClientIdentity credentials) {
    var made = new ArrayList<Transport.Connection>();
    try {
      while (made.size() < count) {
        var budget = new WaitBudget(context.timeouts().background());
        made.add(context.transport().connect(agent, credentials, budget, () -> greeted = true));
      }
    } catch (IOException | RuntimeException e) {
      if (made.isEmpty()) {
        dialFailed(e);
        return;
      }
    }
    adopt(made, credentials);
  }

  private synchronized void adopt(List<Transport.Connection> made, ClientIdentity credentials) {
    // A dial that began before a trip must not cut short the pause that the trip set.
    if (closed || nextDialNanos - System.nanoTime() > 0) {
      made.forEach(Transport.Connection::close);
      return;
    }
    if (!credentials.equals(inUse)) {
      pool.clear();
      inUse = credentials;
    }
    made.forEach(pool::add);
    spareWanted = false;
    markUp();
  }

  private void markUp() {
    if (health() != Health.UP && !closed) {
      if (health() != Health.STARTING) {
        LOG.info("Agent {} answers again", agent.name());
      }
      breaker.probePassed(System.nanoTime());
      context.onUp().run();
    }
    notifyAll();
  }

  private synchronized void dialFailed(Exception cause) {
    if (health() == Health.UP && pool.size() > 0) {
      // It may only be out of connections, or not know a new issuer yet: use those that work.
      LOG.debug("Agent {} takes no new connection: {}", agent.name(), describe(cause));
      nextDialNanos = System.nanoTime() + REDIAL_NANOS;
    } else if (!closed) {
      if (health() == Health.STARTING || health() == Health.UP) {
        reportFailure(describe(cause));
      }
      pool.clear();
      nextDialNanos = System.nanoTime() + breaker.probeFailed();
      notifyAll();
    }
  }

  private static String describe(Exception cause) {
    return Objects.requireNonNullElse(cause.getMessage(), cause.toString());
  }
}
