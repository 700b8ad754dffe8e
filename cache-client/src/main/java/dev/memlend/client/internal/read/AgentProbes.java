package dev.memlend.client.internal.read;

import dev.memlend.client.internal.BackgroundTask;
import dev.memlend.client.internal.WaitBudget;
import dev.memlend.client.internal.remote.AgentLink;
import dev.memlend.protocol.Hint;
import dev.memlend.protocol.ValueRange;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;

/** Times bypassed agents, by repeating reads there that no reader waits for. Thread-safe. */
final class AgentProbes {
  private static final int MAX_WAITING = 16;

  private record Probe(AgentLink agent, List<ValueRange> ranges, int bytes) {}

  private final Queue<Probe> waiting = new ArrayBlockingQueue<>(MAX_WAITING);
  private final BackgroundTask sender = new BackgroundTask("memlend-probe", this::sendAll);
  private final Duration timeout;

  AgentProbes(Duration timeout) {
    this.timeout = timeout;
  }

  void submit(AgentLink agent, List<PageRequest> requests, int bytes) {
    var ranges = requests.stream().map(request -> agent.codec.blocksOf(request.range)).toList();
    if (waiting.offer(new Probe(agent, ranges, bytes))) {
      sender.schedule(0);
    }
  }

  void close() {
    waiting.clear();
    sender.stop();
  }

  private void sendAll() {
    for (Probe probe; (probe = waiting.poll()) != null; ) {
      send(probe);
    }
  }

  private void send(Probe probe) {
    long start = System.nanoTime();
    var budget = new WaitBudget(timeout);
    var call = probe.agent.startCall(budget, /* secondTry= */ false);
    if (call == null) {
      return;
    }
    try {
      probe.ranges.forEach(range -> call.ask(range, /* take= */ false, Hint.NONE));
      call.flush(budget);
      while (call.awaitsAnswers()) {
        call.receive(budget, /* timeLeft= */ true);
      }
    } finally {
      call.end();
    }
    long now = System.nanoTime();
    probe.agent.bypass.noteAgentRead(probe.bytes, now - start, now);
  }
}
