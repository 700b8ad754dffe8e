package dev.memlend.client.internal.transport;

import java.time.Duration;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Whether RDMA works to one endpoint. When it fails, all its connections are given up together.
 * Thread-safe.
 */
final class RdmaPath {
  private static final Logger LOG = LoggerFactory.getLogger(RdmaPath.class);
  private static final long PAUSE_NANOS = Duration.ofMinutes(1).toNanos();

  private final String agent;
  private volatile int failures;
  private long retryNanos = System.nanoTime();
  private boolean isReported;

  RdmaPath(String agent) {
    this.agent = agent;
  }

  int failures() {
    return failures;
  }

  synchronized boolean isWorthTrying() {
    return System.nanoTime() - retryNanos >= 0;
  }

  synchronized void connected() {
    isReported = false;
  }

  /** The connections that are open go on: the agent may only have no room for another. */
  synchronized void refused(Exception cause) {
    retryNanos = System.nanoTime() + PAUSE_NANOS;
    if (!isReported) {
      isReported = true;
      LOG.warn("Using TCP to agent {}, as RDMA failed: {}", agent, cause.getMessage());
    }
  }

  synchronized void broke(Exception cause) {
    failures++;
    refused(cause);
  }
}
