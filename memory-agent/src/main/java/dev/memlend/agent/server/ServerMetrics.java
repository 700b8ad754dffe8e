package dev.memlend.agent.server;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Locale;

/** What the server counts. */
record ServerMetrics(
    Counter servedBytes,
    Counter hits,
    Counter misses,
    Counter stored,
    Counter noRoom,
    MeterRegistry registry) {
  /** Why the agent ended a connection. */
  enum Cause {
    DENIED,
    MALFORMED,
    TOO_MANY,
    HANDSHAKE_TIMEOUT,
    BACKLOG
  }

  static ServerMetrics in(MeterRegistry registry) {
    return new ServerMetrics(
        Counter.builder("memlend.agent.served.bytes")
            .description("Bytes of values sent to clients")
            .register(registry),
        registry.counter("memlend.agent.reads", "result", "hit"),
        registry.counter("memlend.agent.reads", "result", "miss"),
        registry.counter("memlend.agent.puts", "result", "stored"),
        registry.counter("memlend.agent.puts", "result", "no_room"),
        registry);
  }

  void refused(Cause cause) {
    registry
        .counter("memlend.agent.refusals", "cause", cause.name().toLowerCase(Locale.ROOT))
        .increment();
  }
}
