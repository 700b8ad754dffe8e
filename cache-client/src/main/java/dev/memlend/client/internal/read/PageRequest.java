package dev.memlend.client.internal.read;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.MissCause;
import dev.memlend.client.internal.PageRange;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.protocol.Hint;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What has become of one page's range in one read. One thread uses it at a time.
 *
 * <pre>
 * NEW    ──► FROM_LOCAL, FROM_EARLIER_FETCH
 *        ──► ROUTED, or MISSED if no agent is to be asked
 * ROUTED ──► ASKED
 * ASKED  ──► FROM_AGENT, MISSED, LEASED
 *        ──► ROUTED, after a closed connection or a replica that lacks the page
 * LEASED ──► ROUTED for each poll, and MISSED when the wait ends
 * MISSED ──► FROM_VOLUME
 * </pre>
 */
final class PageRequest {
  enum State {
    NEW,
    /** An agent has been chosen for it. */
    ROUTED,
    /** That agent's answer is awaited. */
    ASKED,
    /** Another client holds the page's fill lease: it is reading the page from the volume. */
    LEASED,
    MISSED,
    FROM_LOCAL,
    /** It was in the local tier only because it came from an agent with the read before. */
    FROM_EARLIER_FETCH,
    FROM_AGENT,
    FROM_VOLUME,
    /** A prefetch has nothing to do for it. */
    SKIPPED
  }

  /** What to ask an agent for. */
  enum Fetch {
    /** Only the blocks that hold the range. Nothing is kept. */
    BLOCKS,
    /** The page, for a scan, which would only push everything else out of the local tier. */
    SCAN,
    /** The page, of which the local tier keeps a copy. */
    COPY,
    /** The page, which the local tier keeps and the agent forgets. */
    MOVE,
    /** No bytes: a prefetch needs to know only whether the page is there. */
    PRESENCE
  }

  /** Whether an agent would take the page, once it has been read from the volume. */
  enum PutOutlook {
    ACCEPTED,
    /** None is known to have room for it. */
    UNAVAILABLE,
    /** Only after its second read. */
    PROBATIONARY
  }

  final PageRange range;
  private State state = State.NEW;
  private @Nullable AgentLink owner;
  private @Nullable AgentLink agent;
  private @Nullable AgentLink emptyReplica;
  private Fetch fetch = Fetch.BLOCKS;
  private int hints;
  private MissCause cause = MissCause.UNCLAIMED;
  private PutOutlook outlook = PutOutlook.UNAVAILABLE;
  private int deliveredBytes;
  private int bypassedBytes;

  PageRequest(PageRange range) {
    this.range = range;
  }

  /** What is to become of it unless it is routed, and an agent then answers. */
  void presumeMiss(MissCause why, PutOutlook verdict) {
    state = State.MISSED;
    cause = why;
    outlook = verdict;
  }

  /** {@code first} is the page's owner, or for a hot page perhaps a replica. */
  void route(AgentLink first, AgentLink pageOwner, Fetch what, int ownersHints) {
    agent = first;
    owner = pageOwner;
    fetch = what;
    hints = ownersHints;
    retry();
  }

  /** It goes to the volume, with the others of its run: so many bytes in all. */
  void bypass(AgentLink slowAgent, int bytesOfRun) {
    agent = slowAgent;
    owner = slowAgent;
    bypassedBytes = bytesOfRun;
    missed(MissCause.BYPASSED, PutOutlook.UNAVAILABLE);
  }

  boolean isBypassed() {
    return bypassedBytes > 0;
  }

  int bypassedBytes() {
    return bypassedBytes;
  }

  void retry() {
    state = State.ROUTED;
    cause = MissCause.UNREACHABLE;
  }

  void asked() {
    state = State.ASKED;
  }

  void leased(MissCause why) {
    missed(why, PutOutlook.ACCEPTED);
    state = State.LEASED;
  }

  /**
   * After a replica the owner is asked, and for the whole page, so that the replica can have it.
   */
  void missed(MissCause why, PutOutlook verdict) {
    presumeMiss(why, verdict);
    if (isAtReplica()) {
      emptyReplica = agent;
      agent = owner;
      fetch = fetch == Fetch.BLOCKS ? Fetch.COPY : fetch;
      retry();
    }
  }

  /** It is to be read from the volume, for the cause that it has. */
  void giveUp() {
    missed(cause, outlook);
  }

  /** The count is less than the range's only if the file was cut short under the read. */
  void delivered(State from, int bytes) {
    state = from;
    deliveredBytes = bytes;
  }

  /** The volume's bytes cannot be cached, and that is now the reason why it is read. */
  void fileChanged() {
    cause = MissCause.CHANGING;
  }

  State state() {
    return state;
  }

  boolean isDelivered() {
    return state.compareTo(State.FROM_LOCAL) >= 0;
  }

  /** The one that is asked, once it has been routed. */
  AgentLink agent() {
    return requireNonNull(agent);
  }

  /** An agent that should have a copy of this hot page, and was found to lack it. */
  @Nullable AgentLink emptyReplica() {
    return emptyReplica;
  }

  Fetch fetch() {
    return fetch;
  }

  /** Leases and admission are the owner's business, so a replica hears of neither. */
  int hints() {
    return isAtReplica() ? hints & (Hint.CAN_SPREAD | Hint.UNCOUNTED) : hints;
  }

  MissCause cause() {
    return cause;
  }

  PutOutlook outlook() {
    return outlook;
  }

  int deliveredBytes() {
    return deliveredBytes;
  }

  private boolean isAtReplica() {
    return !Objects.equals(agent, owner);
  }
}
