package dev.memlend.client;

import dev.memlend.client.LocalShard.Standing;
import java.util.function.Consumer;

/** Decides where a page goes once a read has it whole. One thread uses it at a time. */
final class PageAdmitter {
  private final LocalTier local;
  private final Publisher publisher;
  private final Page victim = new Page();
  private final Consumer<Page> spill;

  PageAdmitter(LocalTier local, Publisher publisher) {
    this.local = local;
    this.publisher = publisher;
    spill = page -> publisher.offer(page.whole());
  }

  boolean hasLocalTier() {
    return local.isEnabled();
  }

  /** Keeps a page that its agent holds too. */
  void keepCopy(PagePart page) {
    keepLocally(page, Standing.COPY);
  }

  /** Keeps a page that no agent holds. */
  void keepOriginal(PagePart page) {
    boolean sendNow = publisher.publishesAtOnce() || !local.isEnabled();
    keepLocally(page, sendNow ? Standing.COPY : Standing.OWED);
    if (sendNow) {
      publisher.offer(page);
    } else if (publisher.publishesAtOnce()) {
      // A claim arrived just now, and its first look for owed pages may have missed this one.
      publisher.resume();
    }
  }

  /** Keeps a page that goes to no agent unless a read comes back to its first bytes. */
  void keepOnTrial(PagePart page, int readTo) {
    keepLocally(page, Standing.onTrial(readTo));
  }

  /** Keeps a page that came from the volume. */
  void keepFilled(PagePart page) {
    if (page.trialEnd == 0) {
      keepOriginal(page);
    } else {
      keepOnTrial(page, page.trialEnd);
    }
  }

  void copyTo(AgentLink link, RemoteTier remote, PagePart page) {
    publisher.offerCopy(link, remote, page);
  }

  private void keepLocally(PagePart page, Standing standing) {
    if (local.isEnabled()) {
      local.put(page, standing, victim, spill);
      victim.release();
    }
  }
}
