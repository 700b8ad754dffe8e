package dev.memlend.client;

import java.util.function.Consumer;

/** Decides where a page goes once a read has it whole. One thread uses it at a time. */
final class PageKeeper {
  private final LocalTier local;
  private final Publisher publisher;
  private final Page victim = new Page();
  private final Consumer<Page> spill;

  PageKeeper(LocalTier local, Publisher publisher) {
    this.local = local;
    this.publisher = publisher;
    spill = publisher::offer;
  }

  boolean hasLocalTier() {
    return local.isEnabled();
  }

  /** Keeps a page that its agent holds too. */
  void keepCopy(Page page) {
    if (local.isEnabled()) {
      local.put(page, /* owed= */ false, victim, spill);
    }
  }

  /** Keeps a page that no agent holds. */
  void keepOriginal(Page page) {
    boolean sendNow = publisher.publishesAtOnce() || !local.isEnabled();
    if (local.isEnabled()) {
      local.put(page, /* owed= */ !sendNow, victim, spill);
    }
    if (sendNow) {
      publisher.offer(page);
    } else if (publisher.publishesAtOnce()) {
      // A claim arrived just now, and its first look for owed pages may have missed this one.
      publisher.resume();
    }
  }
}
