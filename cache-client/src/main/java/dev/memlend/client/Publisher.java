package dev.memlend.client;

import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Placement;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Gets pages to their agents without ever making a reader wait. A page that does not arrive is owed
 * again in the local tier, and in Shared mode owed pages are offered anew as the queue drains.
 * Thread-safe.
 */
final class Publisher {
  /** Retries leave most buffers to readers, whose evicted pages get no second chance. */
  private static final int RETRY_WATERMARK = PutQueue.BUFFERS / 4;

  private final LocalTier local;
  private final CacheMetrics metrics;
  private final Timeouts timeouts;
  private final PutQueue queue;
  private final BackgroundTask retries = new BackgroundTask("memlend-republish", this::retry);
  private final Page retryPage = new Page();
  private volatile @Nullable RemoteTier remote;
  private volatile boolean retrying;

  Publisher(LocalTier local, CacheMetrics metrics, Timeouts timeouts) {
    this.local = local;
    this.metrics = metrics;
    this.timeouts = timeouts;
    queue = new PutQueue(metrics, timeouts.background(), this::notStored);
  }

  /** One thread at a time. */
  void sendTo(@Nullable RemoteTier next) {
    var previous = remote;
    remote = next;
    if (next != null && (previous == null || !previous.seal().equals(next.seal()))) {
      local.oweAll();
    }
    local.forgetRefusals();
    resume();
  }

  boolean publishesAtOnce() {
    var tier = remote;
    return tier != null && tier.mode() == Placement.Mode.SHARED;
  }

  /** Has the owed pages offered soon, if the mode calls for it. */
  void resume() {
    if (publishesAtOnce()) {
      retries.request();
    }
  }

  void offer(PagePart page) {
    var tier = remote;
    int owner = tier == null ? Striping.NOBODY : tier.ownerOf(page.key);
    if (tier == null || owner == Striping.NOBODY) {
      local.owe(page.key, /* refused= */ false);
    } else if (!queue.offer(tier.links().get(owner), tier.seal(), page)) {
      metrics.putsDropped.increment();
      if (local.owe(page.key, /* refused= */ false)) {
        resume();
      }
    }
  }

  /** For a hot page. It is tried again when a read next misses there, so nothing is owed. */
  void offerCopy(AgentLink link, RemoteTier tier, PagePart page) {
    (queue.offer(link, tier.seal(), page) ? metrics.hotCopies : metrics.putsDropped).increment();
  }

  boolean awaitRoom(Duration limit) {
    return queue.awaitSizeAtMost(RETRY_WATERMARK, new WaitBudget(limit));
  }

  /** Counts the queued pages and those that are due to be offered again. */
  int pending() {
    var tier = remote;
    // Pages move both ways between the queue and the tier: look twice, so as not to miss them all.
    int queued = queue.size();
    int owed = tier != null && publishesAtOnce() && tier.isReachable() ? local.owed().size() : 0;
    return owed + Math.max(Math.max(queued, retrying ? 1 : 0), queue.size());
  }

  /** Closing evicts everything, so even in Exclusive mode the owed pages are sent. */
  void flushAndStop(Duration limit) {
    long end = System.nanoTime() + limit.toNanos();
    Supplier<WaitBudget> rest = () -> new WaitBudget(Duration.ofNanos(end - System.nanoTime()));
    retries.stop();
    offerOwed(new Page(), rest);
    queue.awaitSizeAtMost(0, rest.get());
    remote = null;
    queue.stop();
  }

  private void notStored(PageKey key) {
    if (local.owe(key, /* refused= */ true) && publishesAtOnce()) {
      retries.requestAfterRefusal();
    }
  }

  private void retry() {
    retrying = true;
    if (publishesAtOnce() && !offerOwed(retryPage, () -> new WaitBudget(timeouts.background()))) {
      retries.request();
    }
    retrying = false;
  }

  /** False if it ran out of patience with the queue. */
  private boolean offerOwed(Page page, Supplier<WaitBudget> patience) {
    for (var entry : local.owed()) {
      var tier = remote;
      if (tier == null || !tier.isReachable()) {
        break;
      }
      var budget = patience.get();
      if (budget.isSpent()
          || Thread.currentThread().isInterrupted()
          || !queue.awaitSizeAtMost(RETRY_WATERMARK, budget)) {
        return false;
      }
      if (entry.takeDebt(page)) {
        offer(page.whole());
        page.release();
      }
    }
    return true;
  }
}
