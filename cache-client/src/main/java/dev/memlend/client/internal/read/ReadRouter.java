package dev.memlend.client.internal.read;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.codec.PageCodec;
import dev.memlend.client.internal.prefetch.Readahead;
import dev.memlend.client.internal.read.PageRequest.Admission;
import dev.memlend.client.internal.read.PageRequest.Fetch;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.HotPages;
import dev.memlend.client.internal.remote.RemoteTier;
import dev.memlend.client.internal.remote.Striping;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.RecentKeys;
import org.jspecify.annotations.Nullable;

/**
 * Chooses the source of each page that the local tier lacks: which agent is asked, and for how much
 * of the page, or else the volume. Nothing else makes that choice. Thread-safe.
 */
final class ReadRouter {
  private final long localBytes;
  private final HotPages hotPages;
  private final RecentKeys privatePages;
  private final Readahead readahead;

  /** {@code privatePages} has those of this client's own pages that an agent may hold. */
  ReadRouter(long localBytes, HotPages hotPages, RecentKeys privatePages, Readahead readahead) {
    this.localBytes = localBytes;
    this.hotPages = hotPages;
    this.privatePages = privatePages;
    this.readahead = readahead;
  }

  /** The agent to read a page from, now or ahead of a stream. Null means the volume. */
  private @Nullable AgentLink sourceOf(RemoteTier agents, PageKey key) {
    return agents.ownerOf(key);
  }

  /** Leaves each request that was new either routed or missed, and starts any readahead. */
  void route(Read read, PageSource file, RemoteTier agents) {
    // Where only a second read admits a page, its agent must hear of the first.
    for (int i = 0; agents.admitsAtOnce() && i < read.requests.size(); i++) {
      var request = read.requests.get(i);
      var key = request.range.key();
      if (!request.isDelivered()
          && file.isPrivate(key.index())
          && !privatePages.mayContain(key.hash(0))) {
        request.missed(
            MissCause.ABSENT, agents.isReachable() ? Admission.ACCEPTED : Admission.UNAVAILABLE);
      }
    }
    var stream = read.stream;
    boolean scan = stream != null && stream.isLong() && file.size() > localBytes;
    routeToAgents(read, agents, hintsFor(agents, file), scan);
    if (stream != null && mayReadAhead(agents, read.last(), scan)) {
      readahead.extend(stream, file, read.last().key().index() + 1, key -> sourceOf(agents, key));
    }
  }

  void routeToAgents(Read read, RemoteTier agents, int hints, boolean scan) {
    var unanswered = agents.admitsAtOnce() ? Admission.UNAVAILABLE : Admission.PROBATIONARY;
    var cause = agents.links().isEmpty() ? MissCause.UNCLAIMED : MissCause.UNREACHABLE;
    PageKey run = null;
    AgentLink owner = null;
    AgentLink first = null;
    boolean hot = false;
    for (int i = 0; i < read.requests.size(); i++) {
      var request = read.requests.get(i);
      if (request.state() != State.NEW) {
        continue;
      }
      if (run == null || !Striping.sameRun(run, request.range.key())) {
        run = request.range.key();
        owner = sourceOf(agents, run);
        hot = owner != null && (hints & Hint.CAN_SPREAD) != 0 && hotPages.contains(run);
        first = hot ? agents.anyReplicaOf(run, HotPages.MAX_REPLICAS) : owner;
      }
      // This stands unless an agent answers.
      request.missed(cause, unanswered);
      if (owner != null && first != null) {
        first.awaitFirstContact();
        // A hot page that is in the local tier burdens no agent at all.
        boolean wantsRest = localBytes > 0 && (read.stream != null || hot);
        request.route(first, owner, fetchFor(agents, request.range, wantsRest, scan), hints);
      }
    }
  }

  private Fetch fetchFor(RemoteTier agents, PageRange range, boolean wantsRest, boolean scan) {
    if (!wantsRest && !PageCodec.spansPage(range)) {
      return Fetch.BLOCKS;
    }
    if (scan && range.isWhole()) {
      return Fetch.SCAN;
    }
    return agents.isShared() || localBytes == 0 ? Fetch.COPY : Fetch.MOVE;
  }

  private boolean mayReadAhead(RemoteTier agents, PageRange last, boolean scan) {
    // Without a local tier, the rest of a page that was fetched ahead would be lost.
    if (localBytes == 0) {
      return last.isWhole();
    }
    // A page that is to move here is not fetched ahead: another read would find it in neither
    // place.
    return agents.isShared() || (scan && last.isWhole());
  }

  private static int hintsFor(RemoteTier agents, PageSource file) {
    return (agents.isShared() && file.isSettled() ? Hint.WILL_FILL : 0)
        | (agents.isShared() && agents.links().size() > 1 ? Hint.CAN_SPREAD : 0)
        | (agents.admitsAtOnce() ? 0 : Hint.SECOND_READ);
  }
}
