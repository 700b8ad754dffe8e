package dev.memlend.client.internal.publish;

import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.local.LocalTier;
import dev.memlend.client.internal.local.PageStatus;
import java.util.function.Consumer;

/** Takes a whole page into the cache: into the local tier, and on to its agent. Thread-safe. */
public final class PageAdmitter {
  private final LocalTier local;
  private final Publisher publisher;
  private final Consumer<PageRange> publishEvicted;

  public PageAdmitter(LocalTier local, Publisher publisher) {
    this.local = local;
    this.publisher = publisher;
    publishEvicted = publisher::offer;
  }

  /** Waits no longer than that for room among the puts. */
  public void admit(PageRange page, PageStatus status, WaitBudget forRoom) {
    if (status.isUnpublished() && !forRoom.isSpent()) {
      publisher.awaitRoomFor(page.key(), forRoom);
    }
    admit(page, status);
  }

  public void admit(PageRange page, PageStatus status) {
    if (status.isUnpublished() && (publisher.publishesAtOnce() || !local.isEnabled())) {
      local.put(page, status.with(PageStatus.Kind.PUBLISHED), publishEvicted);
      publisher.offer(page);
      return;
    }
    local.put(page, status, publishEvicted);
    if (status.isUnpublished()) {
      // If a claim arrived just now, its first look for unpublished pages may have missed this one.
      publisher.resume();
    }
  }
}
