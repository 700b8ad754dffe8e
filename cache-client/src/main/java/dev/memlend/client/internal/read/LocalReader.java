package dev.memlend.client.internal.read;

import dev.memlend.client.internal.local.LocalTier;
import dev.memlend.client.internal.local.PageStatus;
import dev.memlend.client.internal.local.UnconfirmedPages;
import dev.memlend.client.internal.publish.Publisher;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.protocol.PageKey;

/** The first tier of a read: the pages that are in this process. Thread-safe. */
final class LocalReader {
  final LocalTier tier;
  private final UnconfirmedPages unconfirmed;
  private final Publisher publisher;

  LocalReader(LocalTier tier, UnconfirmedPages unconfirmed, Publisher publisher) {
    this.tier = tier;
    this.unconfirmed = unconfirmed;
    this.publisher = publisher;
  }

  void serve(Read read) {
    for (int i = 0; i < read.requests.size(); i++) {
      if (!readConfirmed(read.requests.get(i))) {
        readUnconfirmed(read.requests.get(i));
      }
    }
  }

  /** Looks in the order in which a page moves, so that it cannot slip between the two places. */
  boolean recheck(PageRequest request) {
    return readUnconfirmed(request) || readConfirmed(request);
  }

  /** As {@link #recheck}, but it is no read of the page. */
  boolean contains(PageKey key) {
    return unconfirmed.contains(key) || tier.contains(key);
  }

  boolean readConfirmed(PageRequest request) {
    var range = request.range;
    var before = tier.read(range);
    if (before == null) {
      return false;
    }
    boolean firstRead = before.continuesFirstRead(range);
    var agentBytes = firstRead ? before.agentBytes() : null;
    request.delivered(
        agentBytes == null ? State.FROM_LOCAL : State.FROM_EARLIER_FETCH, range.length());
    if (agentBytes != null) {
      agentBytes.increment(range.length());
    } else if (!firstRead && before.kind() == PageStatus.Kind.PROBATIONARY) {
      publisher.resume();
    }
    return true;
  }

  private boolean readUnconfirmed(PageRequest request) {
    if (unconfirmed.read(request.range)) {
      request.delivered(State.FROM_LOCAL, request.range.length());
    }
    return request.isDelivered();
  }
}
