package dev.memlend.client.internal;

import dev.memlend.protocol.Backoff;
import java.time.Duration;

/**
 * How long the client waits for agents.
 *
 * @param read for all the agents of one read together
 * @param background for a handshake, a batch of puts, or a page that a peer is reading in bulk
 * @param greeting from learning of an agent, how long reads wait for its first answer
 * @param flush for the last puts, on closing
 * @param probes between probes of an agent that has failed
 * @param putRetries before pages that agents did not store are offered again
 */
public record Timeouts(
    Duration read,
    Duration background,
    Duration greeting,
    Duration flush,
    Backoff probes,
    Backoff putRetries) {
  /** For tests on an emulated machine, where a healthy agent is many times slower. */
  private static final int SCALE =
      Math.clamp(Integer.getInteger("memlend.client.timeoutScale", 1), 1, 1000);

  public static final Timeouts DEFAULT =
      new Timeouts(
          Duration.ofMillis(200L * SCALE),
          Duration.ofSeconds(2L * SCALE),
          Duration.ofMillis(500L * SCALE),
          Duration.ofSeconds(3L * SCALE),
          new Backoff(Duration.ofMillis(50), Duration.ofSeconds(5)),
          new Backoff(Duration.ofMillis(100), Duration.ofMillis(3200)));
}
