package dev.memlend.client;

import dev.memlend.client.ConnectionPool.Lease;
import dev.memlend.protocol.MalformedException;
import dev.memlend.protocol.Placement;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Gets a read's missing parts from their agents: it sends every request before it waits for any
 * answer, and all its waits share one budget. One thread uses it at a time.
 */
final class RemoteFetch {
  /** What one read asks of one agent. */
  private static final class Exchange {
    final int position;
    final AgentLink link;
    final ArrayDeque<PagePart> unanswered = new ArrayDeque<>(2);
    @Nullable Lease lease;
    boolean stale;

    /** Whether a timeout would be this agent's fault, and not that of one waited for earlier. */
    boolean hadItsTime;

    Exchange(int position, AgentLink link) {
      this.position = position;
      this.link = link;
    }
  }

  private final Page page;
  private final PageKeeper keeper;
  private final CacheMetrics metrics;
  private final Duration timeout;
  private final List<Exchange> exchanges = new ArrayList<>();
  private int hits;

  RemoteFetch(Page page, PageKeeper keeper, CacheMetrics metrics, Duration timeout) {
    this.page = page;
    this.keeper = keeper;
    this.metrics = metrics;
    this.timeout = timeout;
  }

  /** Returns how many parts it delivered. */
  int fetch(RemoteTier remote, List<PagePart> parts) {
    hits = 0;
    try {
      plan(remote, parts);
      var budget = new WaitBudget(timeout);
      exchangeAll(remote, budget);
      // An agent may close an idle connection at any time, which earns it a second try.
      exchanges.removeIf(exchange -> !exchange.stale);
      exchangeAll(remote, budget);
      return hits;
    } finally {
      for (var exchange : exchanges) {
        if (exchange.lease != null) {
          exchange.link.discard(exchange.lease);
        }
      }
      exchanges.clear();
    }
  }

  private void plan(RemoteTier remote, List<PagePart> parts) {
    PagePart previous = null;
    int owner = Striping.NOBODY;
    for (var part : parts) {
      if (!part.isMissing()) {
        continue;
      }
      if (previous == null || !Striping.sameRun(previous.key, part.key)) {
        owner = remote.ownerOf(part.key);
      }
      previous = part;
      if (owner != Striping.NOBODY) {
        exchangeWith(remote, owner).unanswered.add(part);
      }
    }
  }

  /** Keeps them in the agents' order, so that reads which hold several connections cannot jam. */
  private Exchange exchangeWith(RemoteTier remote, int position) {
    int at = 0;
    while (at < exchanges.size() && exchanges.get(at).position < position) {
      at++;
    }
    if (at == exchanges.size() || exchanges.get(at).position != position) {
      var link = remote.links().get(position);
      link.awaitFirstContact();
      exchanges.add(at, new Exchange(position, link));
    }
    return exchanges.get(at);
  }

  private void exchangeAll(RemoteTier remote, WaitBudget budget) {
    for (var exchange : exchanges) {
      send(remote, exchange, budget);
    }
    for (var exchange : exchanges) {
      collect(remote, exchange, budget);
    }
  }

  private void send(RemoteTier remote, Exchange exchange, WaitBudget budget) {
    var lease = budget.isSpent() ? null : exchange.link.borrowIfUp(budget);
    if (lease == null) {
      return;
    }
    exchange.lease = lease;
    exchange.hadItsTime = budget.isMostlyLeft();
    try {
      for (var part : exchange.unanswered) {
        lease.connection().ask(remote.seal().rangeOf(part), takes(remote, part));
      }
      lease.connection().flush(budget);
    } catch (IOException e) {
      abandon(exchange, lease, e);
    }
  }

  private void collect(RemoteTier remote, Exchange exchange, WaitBudget budget) {
    var lease = exchange.lease;
    if (lease == null) {
      return;
    }
    boolean timeLeft = budget.isMostlyLeft();
    try {
      while (!exchange.unanswered.isEmpty()) {
        int length = lease.connection().receive(page.sealed, budget);
        var part = exchange.unanswered.remove();
        // It answers, so it may be held up only by a socket buffer that nobody was draining.
        exchange.hadItsTime = timeLeft;
        if (length != Transport.Connection.MISS) {
          accept(remote, exchange.link, part, length);
        }
      }
      exchange.lease = null;
      exchange.link.giveBack(lease);
    } catch (IOException e) {
      abandon(exchange, lease, e);
    }
  }

  private void accept(RemoteTier remote, AgentLink link, PagePart part, int length) {
    if (!remote.seal().open(part, length, page)) {
      metrics.rejectedPages.increment();
      return;
    }
    part.deliver(page.bytes, PagePart.Source.REMOTE);
    link.deliveredBytes.increment(part.length());
    hits++;
    if (takes(remote, part)) {
      keeper.keepOriginal(page);
    } else if (Seal.spansPage(part)) {
      keeper.keepCopy(page);
    }
  }

  /** A page that is not going to be kept here stays where it is. */
  private boolean takes(RemoteTier remote, PagePart part) {
    return remote.mode() == Placement.Mode.EXCLUSIVE
        && keeper.hasLocalTier()
        && Seal.spansPage(part);
  }

  private static void abandon(Exchange exchange, Lease lease, IOException cause) {
    exchange.lease = null;
    boolean timedOut = cause instanceof SocketTimeoutException;
    if (timedOut && !exchange.hadItsTime) {
      exchange.link.discard(lease);
    } else if (timedOut || exchange.stale || cause instanceof MalformedException) {
      exchange.link.fail(lease, cause);
    } else {
      exchange.stale = true;
      exchange.link.discardStale(lease);
    }
  }
}
