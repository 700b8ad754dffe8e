package dev.memlend.e2e.soak;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/**
 * How long the pod's threads have been ready to run but without a processor, as the kernel counts
 * it. The pod shares one PID namespace, so that includes the sidecar's.
 */
record RunQueue(Map<Path, Long> waitedNanos) {
  static RunQueue sample() throws IOException {
    var waited = new HashMap<Path, Long>();
    try (var processes = Files.newDirectoryStream(Path.of("/proc"), "[0-9]*")) {
      for (Path process : processes) {
        try (var threads = Files.newDirectoryStream(process.resolve("task"))) {
          for (Path thread : threads) {
            add(thread, waited);
          }
        } catch (NoSuchFileException _) {
          // The process has ended.
        }
      }
    }
    return new RunQueue(waited);
  }

  /** A read passes through both processes, so it is the sum of the longest wait in each. */
  long nanosSince(RunQueue earlier) {
    var longest = new HashMap<Path, Long>();
    waitedNanos.forEach(
        (thread, nanos) -> {
          if (!isCompiler(thread)) {
            longest.merge(
                thread.getParent(),
                nanos - earlier.waitedNanos.getOrDefault(thread, 0L),
                Math::max);
          }
        });
    return longest.values().stream().mapToLong(Long::longValue).sum();
  }

  private static void add(Path thread, Map<Path, Long> waited) {
    try {
      waited.put(
          thread, Long.parseLong(Files.readString(thread.resolve("schedstat")).split(" ", -1)[1]));
    } catch (IOException _) {
      // The thread has ended.
    }
  }

  /** No read waits for those. */
  private static boolean isCompiler(Path thread) {
    try {
      return Files.readString(thread.resolve("comm")).contains("Compiler");
    } catch (IOException _) {
      return false;
    }
  }
}
