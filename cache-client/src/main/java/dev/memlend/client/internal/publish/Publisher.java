package dev.memlend.client.internal.publish;

import dev.memlend.client.internal.BackgroundTask;
import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.ScratchPool;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.local.LocalTier;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.protocol.PageKey;
import java.time.Duration;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Gets pages to their agents in the background. A page that does not arrive is marked unpublished
 * in the local tier, and in Shared mode such pages are offered again as the queue drains.
 * Thread-safe.
 */
public final class Publisher {
  /** Retries leave most buffers to readers, whose evicted pages get no second chance. */
  private static final int RETRY_WATERMARK = PutQueue.BUFFERS / 4;

  private static final long RETRY_PERIOD_NANOS = Duration.ofMillis(20).toNanos();

  private final LocalTier local;
  private final CacheMetrics metrics;
  private final Timeouts timeouts;
  private final PutQueue queue;
  private final BackgroundTask retries = new BackgroundTask("memlend-republish", this::retry);
  private volatile @Nullable ClaimAgents remote;
  private volatile boolean retrying;
  private Duration backoff = Duration.ZERO;
  private volatile long backoffEndNanos = System.nanoTime();

  public Publisher(LocalTier local, CacheMetrics metrics, Timeouts timeouts) {
    this.local = local;
    this.metrics = metrics;
    this.timeouts = timeouts;
    queue = new PutQueue(metrics, this::notStored);
  }

  /** One thread at a time. */
  public void sendTo(@Nullable ClaimAgents next) {
    var previous = remote;
    remote = next;
    local.placementChanged(
        next != null && (previous == null || !previous.codec().equals(next.codec())));
    resume();
  }

  public boolean publishesAtOnce() {
    var tier = remote;
    return tier != null && tier.isShared();
  }

  /** Has the unpublished pages offered soon, if the mode calls for it. */
  public void resume() {
    if (publishesAtOnce()) {
      retries.schedule(RETRY_PERIOD_NANOS);
    }
  }

  void offer(PageRange page) {
    var tier = remote;
    var owner = tier == null ? null : tier.ownerOf(page.key());
    if (owner == null) {
      local.markUnpublished(page.key(), /* refused= */ false);
    } else if (!queue.offer(owner, page)) {
      metrics.putsDropped.increment();
      if (local.markUnpublished(page.key(), /* refused= */ false)) {
        resume();
      }
    }
  }

  /** For a page that the local tier does not have, and so is lost if it is dropped. */
  public void offerOnce(PageRange page, WaitBudget forRoom) {
    var tier = remote;
    var owner = tier == null ? null : tier.ownerOf(page.key());
    if (owner != null) {
      queue.awaitRoomFor(owner, forRoom);
      if (!queue.offer(owner, page)) {
        metrics.putsDropped.increment();
      }
    }
  }

  /** For a hot page. If it is dropped, the next read that misses on that agent offers it again. */
  public void offerReplica(AgentLink link, PageRange page) {
    (queue.offer(link, page) ? metrics.hotCopies : metrics.putsDropped).increment();
  }

  /** Waits until an offer of the page is unlikely to be dropped, if one is due at once. */
  public void awaitRoomFor(PageKey key, WaitBudget budget) {
    var tier = remote;
    var owner = tier == null || !tier.isShared() ? null : tier.ownerOf(key);
    if (owner != null) {
      // Retries go first: their pages are older, and lost if they are evicted at a bad moment.
      if (retrying) {
        queue.awaitSizeAtMost(RETRY_WATERMARK / 2, budget);
      }
      queue.awaitRoomFor(owner, budget);
    }
  }

  public boolean awaitRoom(Duration limit) {
    return queue.awaitSizeAtMost(RETRY_WATERMARK, new WaitBudget(limit));
  }

  /** Counts the queued pages and those that are due to be offered again. */
  public int pending() {
    var tier = remote;
    // Pages move both ways between the queue and the tier: look twice, so as not to miss them all.
    int queued = queue.size();
    int due =
        tier != null && tier.isShared() && tier.isReachable() ? local.unpublished().size() : 0;
    return due + Math.max(Math.max(queued, retrying ? 1 : 0), queue.size());
  }

  /** Closing evicts everything, so even in Exclusive mode the unpublished pages are sent. */
  public void flushAndStop() {
    long end = System.nanoTime() + timeouts.flush().toNanos();
    retries.stop();
    offerUnpublished(() -> WaitBudget.until(end));
    queue.awaitSizeAtMost(0, WaitBudget.until(end));
    remote = null;
    queue.stop();
  }

  private void notStored(PageKey key) {
    if (local.markUnpublished(key, /* refused= */ true) && publishesAtOnce()) {
      backOff(System.nanoTime());
      resume();
    }
  }

  /** The refusals during one delay count as one, and a long time without any ends the growth. */
  private synchronized void backOff(long nowNanos) {
    long sinceEnd = nowNanos - backoffEndNanos;
    if (sinceEnd >= 0) {
      var rule = timeouts.putRetries();
      backoff = sinceEnd > 2 * rule.longest().toNanos() ? rule.first() : rule.after(backoff);
      backoffEndNanos = nowNanos + backoff.toNanos();
    }
  }

  private void retry() {
    long waitNanos = backoffEndNanos - System.nanoTime();
    if (waitNanos > 0) {
      retries.schedule(waitNanos);
      return;
    }
    retrying = true;
    if (publishesAtOnce() && !offerUnpublished(() -> new WaitBudget(timeouts.background()))) {
      resume();
    }
    retrying = false;
  }

  /** False if the queue stayed too full for one page's budget. */
  private boolean offerUnpublished(Supplier<WaitBudget> budgets) {
    for (var entry : local.unpublished()) {
      var tier = remote;
      if (tier == null || !tier.isReachable()) {
        break;
      }
      var budget = budgets.get();
      if (budget.isSpent()
          || Thread.currentThread().isInterrupted()
          || !queue.awaitSizeAtMost(RETRY_WATERMARK, budget)) {
        return false;
      }
      var page = entry.takeForPublishing();
      if (page != null) {
        offer(page);
        ScratchPool.PAGES.giveBack(page.memory());
      }
    }
    return true;
  }
}
