package dev.memlend.agent;

import dev.memlend.agent.worker.BackgroundWorker;
import java.time.Duration;

/**
 * Keeps the heap near what is live. The serial collector lets old garbage pile up to the maximum
 * heap, which is sized for the rare process that needs it.
 */
public final class HeapTrimmer {
  private final long slackBytes;
  private final Duration pause;
  private long trimmedBytes;

  private HeapTrimmer(long slackBytes, Duration pause) {
    this.slackBytes = slackBytes;
    this.pause = pause;
  }

  /** For a process that is nothing but the agent. A collection stops it for tens of ms. */
  static void startForAgent() {
    new HeapTrimmer(2 << 20, Duration.ofSeconds(15)).start();
  }

  /** For one that serves mounts, where every call that waits for the volume leaves old garbage. */
  public static void startForMounts() {
    var trimmer = new HeapTrimmer(Runtime.getRuntime().maxMemory() / 8, Duration.ofSeconds(5));
    trimmer.trimmedBytes = Runtime.getRuntime().totalMemory();
    trimmer.start();
  }

  /** The thread lasts as long as the process. */
  private void start() {
    new BackgroundWorker("heap-trimmer", this::trim).start();
  }

  private Duration trim() {
    if (Runtime.getRuntime().totalMemory() > trimmedBytes + slackBytes) {
      System.gc();
      trimmedBytes = Runtime.getRuntime().totalMemory();
    }
    return pause;
  }
}
