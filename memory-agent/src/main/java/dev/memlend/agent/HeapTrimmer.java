package dev.memlend.agent;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * Keeps the heap near what is live. The serial collector lets old garbage pile up to the maximum
 * heap, which is sized for an agent that lends 512Gi.
 */
final class HeapTrimmer implements Runnable {
  private static final long SLACK_BYTES = 2 << 20;

  /** A collection stops the agent for tens of milliseconds. */
  private static final Duration PAUSE = Duration.ofSeconds(15);

  /** For a process that is nothing but the agent. The thread lasts as long. */
  static void start() {
    Thread.ofPlatform().name("agent-heap").daemon().start(new HeapTrimmer());
  }

  @Override
  public void run() {
    long trimmedBytes = 0;
    while (true) {
      LockSupport.parkNanos(PAUSE.toNanos());
      if (Runtime.getRuntime().totalMemory() > trimmedBytes + SLACK_BYTES) {
        System.gc();
        trimmedBytes = Runtime.getRuntime().totalMemory();
      }
    }
  }
}
