package dev.memlend.cli.demo;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;

/** The first {@code bytes} of a file, whose path is relative, as they were at its ctime. */
record SampleFile(Path path, long bytes, long checksum, Instant ctime) {
  static Instant ctimeOf(Path file) throws IOException {
    var time = (FileTime) Files.getAttribute(file, "unix:ctime", LinkOption.NOFOLLOW_LINKS);
    return time.toInstant();
  }

  boolean isUnchangedIn(Path root) {
    try {
      return ctimeOf(root.resolve(path)).equals(ctime);
    } catch (IOException gone) {
      return false;
    }
  }
}
