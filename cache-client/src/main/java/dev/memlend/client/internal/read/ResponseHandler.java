package dev.memlend.client.internal.read;

import dev.memlend.client.internal.CacheMetrics;
import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.ScratchPool;
import dev.memlend.client.internal.local.PageStatus;
import dev.memlend.client.internal.publish.PageAdmitter;
import dev.memlend.client.internal.publish.Publisher;
import dev.memlend.client.internal.read.PageRequest.Fetch;
import dev.memlend.client.internal.read.PageRequest.PutOutlook;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.client.internal.remote.HotPages;
import dev.memlend.client.internal.remote.PipelinedCall;
import dev.memlend.protocol.Absence;
import dev.memlend.protocol.BulkMiss;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.Status;

/** Acts on an agent's answer: it verifies and delivers a page, or notes the miss. Thread-safe. */
final class ResponseHandler {
  private final PageAdmitter admitter;
  private final Publisher publisher;
  private final HotPages hotPages;
  private final CacheMetrics metrics;
  private final AbsenceSampler absences;

  ResponseHandler(
      PageAdmitter admitter, Publisher publisher, HotPages hotPages, CacheMetrics metrics) {
    this.admitter = admitter;
    this.publisher = publisher;
    this.hotPages = hotPages;
    this.metrics = metrics;
    absences = new AbsenceSampler(metrics);
  }

  void handle(PageRequest request, int status, PipelinedCall call, ClaimAgents agents) {
    var key = request.range.key();
    if (status == Status.HOT) {
      hotPages.mark(key);
    }
    var bulk =
        status == Status.MISS || status == Status.FILLING ? BulkMiss.read(call.value()) : null;
    if (bulk != null) {
      call.link.note(bulk, System.nanoTime());
    }
    if (status == Status.MISS || status == Status.NO_ROOM || status == Status.FIRST_MISS) {
      absences.noteMiss(key, call.link, agents, Absence.read(call.value()));
    }
    switch (status) {
      case Status.OK, Status.HOT -> deliver(request, request.fetch(), call);
      case Status.FILLING -> request.leased(causeOfMiss(agents, key));
      case Status.NO_ROOM -> request.missed(causeOfMiss(agents, key), PutOutlook.UNAVAILABLE);
      case Status.FIRST_MISS -> request.missed(causeOfMiss(agents, key), PutOutlook.PROBATIONARY);
      case PipelinedCall.NO_ANSWER -> {
        if (call.isWorthRetrying()) {
          request.retry();
        }
      }
      // Status.MISS, or one that a later release has added.
      default -> request.missed(causeOfMiss(agents, key), PutOutlook.ACCEPTED);
    }
  }

  /** The call's value is the answer to that kind of fetch. */
  void deliver(PageRequest request, Fetch fetch, PipelinedCall call) {
    var range = request.range;
    absences.noteHit(range.key(), call.link);
    if (fetch == Fetch.PRESENCE) {
      request.delivered(State.SKIPPED, 0);
      return;
    }
    if (fetch == Fetch.BLOCKS || range.isWhole()) {
      decode(request, fetch, call, range);
      return;
    }
    var scratch = ScratchPool.PAGES.take();
    try {
      decode(request, fetch, call, PageRange.whole(range.key(), range.pageLength(), scratch, 0));
    } finally {
      ScratchPool.PAGES.giveBack(scratch);
    }
  }

  private void decode(PageRequest request, Fetch fetch, PipelinedCall call, PageRange fetched) {
    if (!call.link.codec.decode(fetched, call.value())) {
      metrics.rejectedPages.increment();
      request.missed(MissCause.DAMAGED, PutOutlook.ACCEPTED);
      return;
    }
    var wanted = request.range;
    var status = fetch == Fetch.MOVE ? PageStatus.UNPUBLISHED : PageStatus.PUBLISHED;
    if (fetched.length() > wanted.length()) {
      wanted.copyFrom(fetched);
      status = new PageStatus(status.kind(), wanted.to(), call.link.deliveredBytes);
    }
    request.delivered(State.FROM_AGENT, wanted.length());
    if ((request.hints() & Hint.UNCOUNTED) == 0) {
      call.link.deliveredBytes.increment(wanted.length());
    }
    if (fetch == Fetch.COPY || fetch == Fetch.MOVE) {
      admitter.admit(fetched, status);
    }
    var replica = request.emptyReplica();
    if (replica != null) {
      publisher.offerReplica(replica, fetched);
    }
  }

  private static MissCause causeOfMiss(ClaimAgents agents, PageKey key) {
    return agents.isFailedOver(key) ? MissCause.UNREACHABLE : MissCause.ABSENT;
  }
}
