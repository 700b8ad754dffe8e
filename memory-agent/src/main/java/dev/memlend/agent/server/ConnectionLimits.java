package dev.memlend.agent.server;

import java.time.Duration;

/**
 * What clients may cost the agent.
 *
 * @param handshake from connecting to a good AUTH
 * @param idle how long a connection may go without a request being read from it
 * @param backlogBytes for all connections' unfinished requests and unsent replies together
 */
public record ConnectionLimits(
    int connections, Duration handshake, Duration idle, long backlogBytes) {
  public static final ConnectionLimits DEFAULT =
      new ConnectionLimits(8192, Duration.ofSeconds(10), Duration.ofMinutes(5), 32 << 20);
}
