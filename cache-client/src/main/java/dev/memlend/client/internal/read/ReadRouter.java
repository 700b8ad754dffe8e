package dev.memlend.client.internal.read;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.Timeouts;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.latency.BypassPolicy.Route;
import dev.memlend.client.internal.latency.VolumeLatency;
import dev.memlend.client.internal.prefetch.Readahead;
import dev.memlend.client.internal.read.PageRequest.Fetch;
import dev.memlend.client.internal.read.PageRequest.PutOutlook;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.client.internal.remote.HotPages;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.RecentKeys;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the source of each page that the local tier lacks: which agent is asked, and for how much
 * of the page, or else the volume. A later tier only falls back from that choice: from a replica to
 * the page's owner, or from an agent to the volume. Thread-safe.
 */
final class ReadRouter {
  private final long localBytes;
  private final HotPages hotPages;
  private final RecentKeys privatePages;
  private final Readahead readahead;
  private final AgentProbes probes;
  private final Timeouts timeouts;

  /** {@code privatePages} has those of this client's own pages that an agent may hold. */
  ReadRouter(
      long localBytes,
      HotPages hotPages,
      RecentKeys privatePages,
      Readahead readahead,
      AgentProbes probes,
      Timeouts timeouts) {
    this.localBytes = localBytes;
    this.hotPages = hotPages;
    this.privatePages = privatePages;
    this.readahead = readahead;
    this.probes = probes;
    this.timeouts = timeouts;
  }

  /**
   * Leaves each request that was new either routed or missed, and starts any readahead. Returns how
   * long the agents are worth waiting for.
   */
  long route(Read read, PageSource file, ClaimAgents agents, long nowNanos) {
    // Where only a second read admits a page, its agent must hear of the first.
    for (int i = 0; agents.admitsAtOnce() && i < read.requests.size(); i++) {
      var request = read.requests.get(i);
      var key = request.range.key();
      if (!request.isDelivered()
          && file.isPrivate(key.index())
          && !privatePages.mayContain(key.hash(0))) {
        request.missed(
            MissCause.ABSENT, agents.isReachable() ? PutOutlook.ACCEPTED : PutOutlook.UNAVAILABLE);
      }
    }
    read.bulk = read.length() >= PageKey.PAGE_BYTES && read.progress.isTracked();
    var stream = read.stream;
    boolean scan = stream != null && stream.isLong() && file.size() > localBytes;
    int hints = hintsFor(agents, file) | (read.bulk ? Hint.BULK : 0);
    long waitNanos = 0;
    for (int from = 0, to; from < read.requests.size(); from = to) {
      to = read.endOfRun(from);
      var run = read.requests.subList(from, to);
      waitNanos = Math.max(waitNanos, routeRun(read, run, agents, hints, scan, nowNanos));
    }
    // Agents would count these misses beside the prefetch's, and keep the pages as if read twice.
    if (stream != null
        && mayReadAhead(agents, read.last(), scan)
        && !read.progress.isPrefetching()) {
      readahead.extend(
          stream,
          file,
          read.progress,
          read.last().key().index() + 1,
          key -> ownerInUse(agents, key, read.volume, nowNanos));
    }
    return waitNanos;
  }

  /** For a read that will not go on to the volume, and so has no use for it as a source. */
  void routePeek(PageRequest request, ClaimAgents agents) {
    var owner = agents.ownerOf(request.range.key());
    if (owner != null) {
      owner.awaitFirstContact();
      request.route(
          owner,
          owner,
          fetchFor(agents, request.range, /* wantsRest= */ false, /* scan= */ false),
          Hint.NONE);
    }
  }

  /** Asks each page's agent whether it has the page, and if not, for the lease on filling it. */
  void routePrefetch(Read read, ClaimAgents agents, long nowNanos) {
    read.bulk = true;
    for (var request : read.requests) {
      var owner = ownerInUse(agents, request.range.key(), read.volume, nowNanos);
      if (owner != null && request.state() == State.NEW) {
        request.route(owner, owner, Fetch.PRESENCE, Hint.WILL_FILL | Hint.BULK | Hint.UNCOUNTED);
      }
    }
  }

  /** Null if a reader might get the page from the volume. */
  private static @Nullable AgentLink ownerInUse(
      ClaimAgents agents, PageKey key, VolumeLatency volume, long nowNanos) {
    var owner = agents.ownerOf(key);
    return owner != null && agents.mayBypass() && owner.bypass.isBypassing(volume, nowNanos)
        ? null
        : owner;
  }

  private long routeRun(
      Read read,
      List<PageRequest> run,
      ClaimAgents agents,
      int hints,
      boolean scan,
      long nowNanos) {
    int bytes = 0;
    for (int i = 0; i < run.size(); i++) {
      bytes += run.get(i).state() == State.NEW ? run.get(i).range.length() : 0;
    }
    if (bytes == 0) {
      return 0;
    }
    var key = run.getFirst().range.key();
    var owner = agents.ownerOf(key);
    boolean hot = owner != null && (hints & Hint.CAN_SPREAD) != 0 && hotPages.contains(key);
    var first = hot ? agents.anyReplicaOf(key, HotPages.MAX_REPLICAS) : owner;
    // A bypassed read caches nothing, so the clients that wait for its pages would read them again.
    boolean sharesFills = read.bulk && first != null && first.sharesFills(nowNanos);
    var route =
        first != null && first.isUp() && agents.mayBypass() && !sharesFills
            ? first.bypass.route(read.volume, bytes, nowNanos)
            : Route.AGENT;
    var unanswered = agents.admitsAtOnce() ? PutOutlook.UNAVAILABLE : PutOutlook.PROBATIONARY;
    var cause = agents.links().isEmpty() ? MissCause.UNCLAIMED : MissCause.UNREACHABLE;
    // A hot page that is in the local tier burdens no agent at all.
    boolean wantsRest = localBytes > 0 && (read.stream != null || hot);
    for (int i = 0; i < run.size(); i++) {
      var request = run.get(i);
      if (request.state() != State.NEW) {
        continue;
      }
      request.presumeMiss(cause, unanswered);
      if (first != null && route != Route.AGENT) {
        request.bypass(first, bytes);
      } else if (owner != null && first != null) {
        first.awaitFirstContact();
        int pagesHints = hints | read.progress.hintFor(request.range.key().index());
        request.route(first, owner, fetchFor(agents, request.range, wantsRest, scan), pagesHints);
      }
    }
    if (first != null && route == Route.VOLUME_WITH_PROBE) {
      probes.submit(first, run.stream().filter(PageRequest::isBypassed).toList(), bytes);
    }
    return sharesFills
        ? timeouts.background().toNanos()
        : timeoutNanos(
            first == null ? 0 : first.bypass.timeoutNanos(read.volume, bytes), read, agents);
  }

  private long timeoutNanos(long measuredNanos, Read read, ClaimAgents agents) {
    long usual = timeouts.read().toNanos();
    long shortest = agents.mayBypass() && !read.bulk ? usual / 4 : usual;
    long longest = read.bulk ? Math.max(usual, timeouts.background().toNanos()) : usual;
    return measuredNanos == 0 ? usual : Math.clamp(measuredNanos, shortest, longest);
  }

  private Fetch fetchFor(ClaimAgents agents, PageRange range, boolean wantsRest, boolean scan) {
    if (!wantsRest && !PageCodec.spansPage(range)) {
      return Fetch.BLOCKS;
    }
    if (scan && range.isWhole()) {
      return Fetch.SCAN;
    }
    return agents.isShared() || localBytes == 0 ? Fetch.COPY : Fetch.MOVE;
  }

  private boolean mayReadAhead(ClaimAgents agents, PageRange last, boolean scan) {
    // Without a local tier, the rest of a page that was fetched ahead would be lost.
    if (localBytes == 0) {
      return last.isWhole();
    }
    // A page that is to move here is not fetched ahead: another read would find it in neither
    // place.
    return agents.isShared() || (scan && last.isWhole());
  }

  private static int hintsFor(ClaimAgents agents, PageSource file) {
    return (agents.sharesPages() && file.isSettled() ? Hint.WILL_FILL : 0)
        | (agents.sharesPages() && agents.links().size() > 1 ? Hint.CAN_SPREAD : 0)
        | (agents.admitsAtOnce() ? 0 : Hint.SECOND_READ);
  }
}
