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
        reads("hit").register(registry),
        reads("miss").register(registry),
        puts("stored").register(registry),
        puts("no_room").register(registry),
        registry);
  }

  void refused(Cause cause) {
    Counter.builder("memlend.agent.refusals")
        .description("Connections that the agent ended")
        .tag("cause", cause.name().toLowerCase(Locale.ROOT))
        .register(registry)
        .increment();
  }

  private static Counter.Builder reads(String result) {
    return Counter.builder("memlend.agent.reads")
        .description("Requests for a page")
        .tag("result", result);
  }

  private static Counter.Builder puts(String result) {
    return Counter.builder("memlend.agent.puts")
        .description("Pages offered by clients")
        .tag("result", result);
  }
}
