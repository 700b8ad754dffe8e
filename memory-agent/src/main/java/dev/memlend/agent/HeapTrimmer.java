package dev.memlend.agent;

import dev.memlend.agent.worker.BackgroundWorker;
import java.time.Duration;

/**
 * Keeps the heap near what is live. The serial collector lets old garbage pile up to the maximum
 * heap, which is sized for an agent that lends 512Gi.
 */
final class HeapTrimmer {
  private static final long SLACK_BYTES = 2 << 20;

  /** A collection stops the agent for tens of milliseconds. */
  private static final Duration PAUSE = Duration.ofSeconds(15);

  private long trimmedBytes;

  /** For a process that is nothing but the agent. The thread lasts as long. */
  static void start() {
    new BackgroundWorker("agent-heap", new HeapTrimmer()::trim).start();
  }

  private Duration trim() {
    if (Runtime.getRuntime().totalMemory() > trimmedBytes + SLACK_BYTES) {
      System.gc();
      trimmedBytes = Runtime.getRuntime().totalMemory();
    }
    return PAUSE;
  }
}
