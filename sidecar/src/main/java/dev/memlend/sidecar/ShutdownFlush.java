package dev.memlend.sidecar;

import dev.memlend.sidecar.fs.FileSystem;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Passes on what is held for the volumes when the process is to end. It cannot know when its grace
 * period runs out, so it goes on until it is killed, and keeps saying what would be lost.
 */
public final class ShutdownFlush {
  /** Longer than any grace period in use. */
  public static final Duration LONGEST = Duration.ofDays(1);

  private static final Logger LOG = LoggerFactory.getLogger(ShutdownFlush.class);
  private static final Duration POLL = Duration.ofMillis(20);
  private static final Duration FIRST_REPORT = Duration.ofMillis(200);
  private static final Duration REPORTS = Duration.ofSeconds(2);
  private static final int MAX_NAMES = 500;

  private ShutdownFlush() {}

  /** The file systems, by their volumes' names, go on serving. */
  static void finish(Map<String, FileSystem> fileSystems) {
    fileSystems.values().forEach(FileSystem::stopLoggingWrites);
    long deadline = System.nanoTime() + LONGEST.toNanos();
    long reportAt = System.nanoTime() + FIRST_REPORT.toNanos();
    boolean reported = false;
    while (fileSystems.values().stream().anyMatch(FileSystem::hasLoggedWrites)
        && System.nanoTime() - deadline < 0) {
      if (System.nanoTime() - reportAt >= 0) {
        reportAt = System.nanoTime() + REPORTS.toNanos();
        reported = true;
        LOG.warn(
            "Still writing; if this process is killed now, writes are lost to {}",
            unwrittenFiles(fileSystems));
      }
      LockSupport.parkNanos(POLL.toNanos());
    }
    String lost = unwrittenFiles(fileSystems);
    if (!lost.isEmpty()) {
      LOG.error("Writes are lost to {}", lost);
    } else if (reported) {
      LOG.warn("All writes have now reached the volume");
    }
    fileSystems.values().forEach(FileSystem::finishOffers);
  }

  private static String unwrittenFiles(Map<String, FileSystem> fileSystems) {
    var all =
        fileSystems.entrySet().stream()
            .flatMap(
                volume ->
                    volume.getValue().unwrittenFiles().stream()
                        .map(file -> volume.getKey() + ":" + file))
            .sorted()
            .toList();
    return all.size() <= MAX_NAMES
        ? String.join(", ", all)
        : "%s and %d more files"
            .formatted(String.join(", ", all.subList(0, MAX_NAMES)), all.size() - MAX_NAMES);
  }
}
