package dev.memlend.client.internal.remote;

import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.latency.BypassPolicy;
import dev.memlend.client.internal.remote.CircuitBreaker.Health;
import dev.memlend.client.internal.remote.ConnectionPool.PooledConnection;
import dev.memlend.client.internal.transport.Transport;
import dev.memlend.client.internal.transport.Transport.ClientIdentity;
import dev.memlend.client.internal.transport.Transport.Put;
import dev.memlend.protocol.BulkMiss;
import dev.memlend.protocol.Endpoint;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Placement;
import io.micrometer.core.instrument.Counter;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.BitSet;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The calls that can be made on one agent. It joins that agent's {@link ConnectionPool}, {@link
 * Dialer}, {@link Prober} and {@link TokenRotation}, and has no lock of its own. Thread-safe.
 */
public final class AgentLink {
  /** One for a reader and one for puts. */
  public static final int MIN_CONNECTIONS = 2;

  /** How long {@link #sharesFills} holds. Only misses renew it, and a client that lags has few. */
  private static final long SHARING_NANOS = Duration.ofSeconds(30).toNanos();

  /** What all links share. */
  public record Context(
      Transport transport, Timeouts timeouts, CacheMetrics metrics, Runnable onUp) {}

  /** Whoever borrows from several links does so by rising order, so that no two can deadlock. */
  public final long order;

  public final PageCodec codec;
  public final Counter deliveredBytes;
  public final Counter bypassedBytes;
  public final BypassPolicy bypass = new BypassPolicy();
  final Endpoint endpoint;
  private final Timeouts timeouts;
  private final long createdNanos = System.nanoTime();
  private final TokenRotation tokens;
  private final CircuitBreaker breaker;
  private final ConnectionPool pool;
  private final Prober prober;
  private final Dialer dialer;

  /** Whether reads wait for its first handshake. */
  volatile boolean awaited;

  /** What the claim may hold there, as the agent last said. Zero until it has. */
  volatile long capacityBytes;

  private volatile long sharingEndNanos = createdNanos;

  /** It starts to connect at the first {@link #update}. */
  AgentLink(
      Placement.Agent agent,
      long order,
      PageCodec codec,
      ClientIdentity identity,
      Context context) {
    this.order = order;
    this.codec = codec;
    endpoint = agent.endpoint();
    timeouts = context.timeouts();
    var meters = context.metrics().of(agent.name());
    deliveredBytes = meters.delivered();
    bypassedBytes = meters.bypassed();
    tokens = new TokenRotation(identity);
    breaker = new CircuitBreaker(timeouts.probes(), createdNanos);
    pool = new ConnectionPool(breaker, this::wakeDialer);
    prober = new Prober(agent, breaker, pool, context);
    dialer = new Dialer(agent, tokens, breaker, pool, prober, context);
  }

  public boolean isUp() {
    return breaker.health() == Health.UP;
  }

  boolean isDown() {
    return breaker.health() == Health.DOWN;
  }

  public void note(BulkMiss miss, long nowNanos) {
    capacityBytes = miss.capacityBytes();
    if (miss.sharesFills()) {
      sharingEndNanos = nowNanos + SHARING_NANOS;
    }
  }

  /** Whether this client and others have lately wanted the same missing pages of this agent. */
  public boolean sharesFills(long nowNanos) {
    return sharingEndNanos - nowNanos > 0;
  }

  /** One connection is left for puts. */
  public int connectionsForReads() {
    return pool.limit - 1;
  }

  /**
   * Lets the reads that come right after connecting hit. The limits count from the link's creation,
   * so they add up neither over agents nor over reads.
   */
  public void awaitFirstContact() {
    if (breaker.health() == Health.STARTING && awaited) {
      breaker.awaitFirstProbe(WaitBudget.until(createdNanos + timeouts.greeting().toNanos()));
      if (dialer.greeted) {
        breaker.awaitFirstProbe(WaitBudget.until(createdNanos + timeouts.background().toNanos()));
      }
    }
  }

  /** Null if the agent is not up, or no connection came free in time. */
  public @Nullable PipelinedCall startCall(WaitBudget budget, boolean secondTry) {
    var pooled = budget.isSpent() ? null : borrow(budget, health -> health == Health.UP);
    return pooled == null ? null : new PipelinedCall(this, pooled, secondTry);
  }

  /** Null unless a connection can be spared at once. */
  public @Nullable PipelinedCall startReadahead() {
    var pooled = pool.borrowSpare();
    return pooled == null ? null : new PipelinedCall(this, pooled, /* secondTry= */ false);
  }

  /** Returns which pages were stored, or null if the agent gave no answer. */
  public @Nullable BitSet put(List<Put> batch) {
    for (boolean secondTry = false; ; secondTry = true) {
      // No reader is held up, so it can wait for the probe of an agent that is starting or suspect.
      var pooled = borrow(new WaitBudget(timeouts.background()), health -> health != Health.DOWN);
      if (pooled == null) {
        return null;
      }
      try {
        var stored = pooled.connection.put(batch, new WaitBudget(timeouts.background()));
        giveBack(pooled);
        return stored;
      } catch (IOException e) {
        if (!fail(pooled, e, secondTry)) {
          return null;
        }
      }
    }
  }

  void update(ClientIdentity identity, int connectionLimit) {
    pool.limit = connectionLimit;
    if (tokens.renew(identity)) {
      breaker.probeAt(System.nanoTime());
      dialer.allowRedial();
    }
    dialer.wake();
  }

  void giveBack(PooledConnection pooled) {
    pool.giveBack(pooled);
  }

  /** Drops a connection that was abandoned through no fault of the agent's. */
  void discard(PooledConnection pooled) {
    pool.discard(pooled);
    dialer.wake();
  }

  /**
   * Drops a connection that failed, and returns whether to try again: an agent may close an idle
   * connection at any time, so the first such failure does not count against it.
   */
  boolean fail(PooledConnection pooled, IOException cause, boolean secondTry) {
    boolean agentFailed =
        secondTry || cause instanceof SocketTimeoutException || cause instanceof MalformedException;
    if (agentFailed && pool.discard(pooled)) {
      prober.callFailed(pooled.lentNanos, cause);
    } else if (!agentFailed && pool.discardGeneration(pooled)) {
      dialer.allowRedial();
    }
    dialer.wake();
    return !agentFailed;
  }

  void close() {
    dialer.close();
    breaker.close();
    pool.close();
  }

  private @Nullable PooledConnection borrow(WaitBudget budget, Predicate<Health> worthWaiting) {
    boolean hadTime = budget.isMostlyLeft();
    var pooled = pool.borrow(budget, worthWaiting);
    if (pooled == null && hadTime && budget.isSpent() && pool.size() == 0) {
      prober.callFailed(
          System.nanoTime(), new SocketTimeoutException("it accepted no connection in time"));
      dialer.wake();
    }
    return pooled;
  }

  private void wakeDialer() {
    dialer.wake();
  }
}
