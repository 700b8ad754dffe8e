package dev.memlend.client.internal.read;

import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.prefetch.Readahead;
import dev.memlend.client.internal.read.PageRequest.Fetch;
import dev.memlend.client.internal.read.PageRequest.State;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.client.internal.remote.ClaimAgents;
import dev.memlend.client.internal.remote.PipelinedCall;
import dev.memlend.protocol.ValueRange;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The second tier of a read: it asks the agents that the router chose. It sends every request
 * before it waits for any answer, and all its waits share one budget. Thread-safe.
 */
final class RemoteReader {
  /** The first, one for a closed connection, and one for a replica that lacked the page. */
  private static final int MAX_ROUNDS = 3;

  /** Never started: it shows whether memory is confined to its owner. */
  private static final Thread OTHER_THREAD = Thread.ofPlatform().unstarted(() -> {});

  private final Readahead readahead;
  private final ResponseHandler responses;
  private final Map<AgentLink, RequestBatcher> batchers = new ConcurrentHashMap<>();

  RemoteReader(Readahead readahead, ResponseHandler responses) {
    this.readahead = readahead;
    this.responses = responses;
  }

  void serve(Read read, ClaimAgents agents, WaitBudget budget) {
    if (!readahead.isEmpty()) {
      for (int from = 0, to; from < read.requests.size(); from = to) {
        to = read.endOfRun(from);
        takeReadahead(read.requests.subList(from, to), budget);
      }
    }
    var only = read.requests.getFirst();
    if (read.alone || read.requests.size() > 1 || !isBatchable(only)) {
      fetch(read, read.requests, agents, budget);
    } else {
      int connections = only.agent().connectionsForReads();
      batcherOf(only.agent(), agents)
          .submit(only, connections, budget, batch -> fetch(read, batch, agents, budget));
    }
  }

  /** Asks for those that are routed. In a batch, some are the requests of other reads. */
  void fetch(Read read, List<PageRequest> requests, ClaimAgents agents, WaitBudget budget) {
    for (int round = 0; round < MAX_ROUNDS && nextAgent(requests) != null; round++) {
      try {
        long since = System.nanoTime();
        for (AgentLink agent; (agent = nextAgent(requests)) != null; ) {
          send(read, requests, agent, /* secondTry= */ round > 0, budget);
        }
        for (int i = 0; i < read.calls.size(); i++) {
          var call = read.calls.get(i);
          int bytes = bytesAskedOf(call.link, read);
          receive(call, requests, agents, budget);
          since = noteLatency(call.link, bytes, since);
        }
      } finally {
        read.calls.forEach(PipelinedCall::end);
        read.calls.clear();
      }
      for (int i = 0; i < requests.size(); i++) {
        if (requests.get(i).state() == State.ASKED) {
          requests.get(i).giveUp();
        }
      }
    }
  }

  /** The requests are those of one run. */
  private void takeReadahead(List<PageRequest> requests, WaitBudget budget) {
    var ahead = readahead.acquire(requests.getFirst().range.key());
    if (ahead == null) {
      return;
    }
    try {
      long start = System.nanoTime();
      AgentLink sender = null;
      int bytes = 0;
      for (var request : requests) {
        var call =
            request.state() == State.ROUTED ? ahead.receive(request.range.key(), budget) : null;
        if (call != null) {
          responses.deliver(request, request.fetch() == Fetch.SCAN ? Fetch.SCAN : Fetch.COPY, call);
          sender = call.link;
          bytes += request.range.length();
        }
      }
      if (sender != null) {
        noteLatency(sender, bytes, start);
      }
    } finally {
      readahead.release(ahead);
    }
  }

  /**
   * An agent is charged only for the time after the one before it had answered, so that a slow
   * agent does not make the others look slow. Returns the present time.
   */
  private static long noteLatency(AgentLink agent, int bytes, long sinceNanos) {
    long now = System.nanoTime();
    if (bytes > 0) {
      agent.bypass.noteAgentRead(bytes, now - sinceNanos, now);
    }
    return now;
  }

  private static int bytesAskedOf(AgentLink agent, Read read) {
    int bytes = 0;
    for (int i = 0; i < read.requests.size(); i++) {
      var request = read.requests.get(i);
      if (request.state() == State.ASKED
          && request.agent().equals(agent)
          && request.fetch() != Fetch.PRESENCE) {
        bytes += request.range.length();
      }
    }
    return bytes;
  }

  private static boolean isBatchable(PageRequest request) {
    return request.state() == State.ROUTED
        && request.agent().isUp()
        && request.range.memory().isAccessibleBy(OTHER_THREAD);
  }

  private RequestBatcher batcherOf(AgentLink agent, ClaimAgents agents) {
    if (!batchers.containsKey(agent)) {
      // The placement has changed, so others may have left it.
      batchers.keySet().retainAll(agents.links());
    }
    return batchers.computeIfAbsent(agent, _ -> new RequestBatcher());
  }

  /** Of the agents that requests are routed to, the first by {@link AgentLink#order}. */
  private static @Nullable AgentLink nextAgent(List<PageRequest> requests) {
    AgentLink next = null;
    for (int i = 0; i < requests.size(); i++) {
      var request = requests.get(i);
      if (request.state() == State.ROUTED && (next == null || request.agent().order < next.order)) {
        next = request.agent();
      }
    }
    return next;
  }

  private static void send(
      Read read,
      List<PageRequest> requests,
      AgentLink agent,
      boolean secondTry,
      WaitBudget budget) {
    var call = agent.startCall(budget, secondTry);
    for (int i = 0; i < requests.size(); i++) {
      var request = requests.get(i);
      if (request.state() == State.ROUTED && request.agent().equals(agent)) {
        request.asked();
        if (call != null) {
          var range = request.range;
          var value =
              switch (request.fetch()) {
                case PRESENCE -> new ValueRange(range.key(), 0, 0, 0);
                case BLOCKS -> agent.codec.blocksOf(range);
                case SCAN, COPY, MOVE -> agent.codec.wholeValue(range.key());
              };
          call.ask(
              value,
              /* take= */ request.fetch() == Fetch.MOVE,
              request.hints() | AbsenceSampler.hintFor(range.key()));
        }
      }
    }
    if (call != null) {
      read.calls.add(call);
      call.flush(budget);
    }
  }

  private void receive(
      PipelinedCall call, List<PageRequest> requests, ClaimAgents agents, WaitBudget budget) {
    boolean timeLeft = budget.isMostlyLeft();
    for (int i = 0; i < requests.size(); i++) {
      var request = requests.get(i);
      if (request.state() == State.ASKED && request.agent().equals(call.link)) {
        responses.handle(request, call.receive(budget, timeLeft), call, agents);
      }
    }
    call.end();
  }
}
