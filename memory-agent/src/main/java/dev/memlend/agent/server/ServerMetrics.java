package dev.memlend.agent.server;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Locale;

/** What the server counts. */
final class ServerMetrics {
  /** Why the agent ended a connection. */
  enum Cause {
    DENIED,
    MALFORMED,
    TOO_MANY,
    HANDSHAKE_TIMEOUT,
    BACKLOG
  }

  final Counter servedBytes;
  final Counter hits;
  final Counter misses;
  final Counter stored;
  final Counter noRoom;
  private final MeterRegistry registry;

  ServerMetrics(MeterRegistry registry) {
    this.registry = registry;
    servedBytes = counter("memlend.agent.served.bytes", "Bytes of values sent to clients");
    hits = counter("memlend.agent.reads", "Requests for a page", "result", "hit");
    misses = counter("memlend.agent.reads", "Requests for a page", "result", "miss");
    stored = counter("memlend.agent.puts", "Pages offered by clients", "result", "stored");
    noRoom = counter("memlend.agent.puts", "Pages offered by clients", "result", "no_room");
  }

  void refused(Cause cause) {
    String tag = cause.name().toLowerCase(Locale.ROOT);
    counter("memlend.agent.refusals", "Connections that the agent ended", "cause", tag).increment();
  }

  private Counter counter(String name, String description, String... tags) {
    return Counter.builder(name).description(description).tags(tags).register(registry);
  }
}
