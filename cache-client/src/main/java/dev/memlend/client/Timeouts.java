package dev.memlend.client;

import java.time.Duration;

/**
 * How long the client waits for agents.
 *
 * @param read for all the agents of one read together
 * @param background for a handshake or a batch of puts
 * @param greeting from learning of an agent, how long reads wait for its first sign of life
 * @param flush for the last puts, on closing
 */
record Timeouts(Duration read, Duration background, Duration greeting, Duration flush) {
  static final Timeouts DEFAULT =
      new Timeouts(
          Duration.ofMillis(200),
          Duration.ofSeconds(2),
          Duration.ofMillis(500),
          Duration.ofSeconds(3));
}
