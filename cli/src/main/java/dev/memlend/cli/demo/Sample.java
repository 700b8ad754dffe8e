package dev.memlend.cli.demo;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.Collections;
import java.util.List;

/**
 * The files that the demo reads, with their checksums at the origin.
 *
 * @param partial whether the directory holds more than this
 * @param unreadable how many files and directories were passed over for an error
 */
record Sample(Path root, List<SampleFile> files, boolean partial, int unreadable) {
  /** A mount caches no file that changed in the last 2 s. */
  private static final Duration SETTLING = Duration.ofMillis(2200);

  static Sample of(Path directory) throws IOException {
    Path root = directory.toRealPath();
    if (!Files.isDirectory(root)) {
      throw new IOException(directory + ": not a directory");
    }
    var sample = new Sampler(root).take();
    if (sample.files.isEmpty()) {
      throw new IOException(
          "found no readable file with data in "
              + directory
              + (sample.unreadable > 0 ? " (" + sample.unreadable + " unreadable)" : ""));
    }
    return sample;
  }

  long bytes() {
    return files.stream().mapToLong(SampleFile::bytes).sum();
  }

  void awaitSettled() throws InterruptedException {
    var newest = Collections.max(files.stream().map(SampleFile::ctime).toList());
    var now = Instant.now();
    Thread.sleep(newest.isAfter(now) ? SETTLING : Duration.between(now, newest.plus(SETTLING)));
  }
}
