package dev.memlend.client;

import dev.memlend.client.PagePart.Cause;
import dev.memlend.client.PagePart.Source;
import dev.memlend.protocol.Placement;
import java.nio.ByteBuffer;

/** Verifies what agents send, delivers it, and has it kept. One thread uses it at a time. */
final class ResponseHandler {
  private final Page page;
  private final PageAdmitter keeper;
  private final CacheMetrics metrics;

  ResponseHandler(Page page, PageAdmitter keeper, CacheMetrics metrics) {
    this.page = page;
    this.keeper = keeper;
    this.metrics = metrics;
  }

  boolean hasLocalTier() {
    return keeper.hasLocalTier();
  }

  /** Whether the page moves here. One that is not going to be kept stays where it is. */
  boolean takes(RemoteTier remote, PagePart part) {
    return remote.mode() == Placement.Mode.EXCLUSIVE
        && keeper.hasLocalTier()
        && part.widened
        && wants(part);
  }

  /** The value is the whole page's if the part is widened, and otherwise that of its blocks. */
  void accept(RemoteTier remote, AgentLink link, PagePart part, ByteBuffer value) {
    try {
      open(remote, link, part, value);
    } finally {
      page.release();
    }
  }

  private void open(RemoteTier remote, AgentLink link, PagePart part, ByteBuffer value) {
    var opened = part;
    if (part.widened && !part.isWhole()) {
      page.reset(part.key, part.pageLength);
      opened = page.whole();
    }
    if (!remote.seal().open(opened, value)) {
      metrics.rejectedPages.increment();
      part.cause = Cause.DAMAGED;
      part.hasTaker = true;
      part.admitted = true;
      return;
    }
    if (opened.equals(part)) {
      part.delivered(part.length(), Source.REMOTE);
    } else {
      part.deliver(page.memory, Source.REMOTE);
      opened.surplus = new PagePart.Surplus(link.deliveredBytes, part.to);
    }
    link.deliveredBytes.increment(part.length());
    if (opened.isWhole()) {
      keep(remote, part, opened);
    }
  }

  private static boolean wants(PagePart part) {
    return !part.passing || !part.isWhole();
  }

  private void keep(RemoteTier remote, PagePart part, PagePart whole) {
    if (part.taken) {
      keeper.keepOriginal(whole);
    } else if (wants(part)) {
      keeper.keepCopy(whole);
    }
    if (part.lacksCopy != null) {
      keeper.copyTo(part.lacksCopy, remote, whole);
    }
  }
}
