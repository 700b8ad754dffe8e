package dev.memlend.cli.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Takes a bounded sample of a tree. It follows no link and stays on one file system. */
final class Sampler extends SimpleFileVisitor<Path> {
  static final long MAX_BYTES = 256 << 20;
  static final int MAX_FILES = 2000;
  private static final Duration MAX_TIME = Duration.ofSeconds(30);

  /** Leaves room for the mount point in the 4,096 bytes that a path may take. */
  private static final int MAX_PATH_BYTES = 3000;

  private final Path root;
  private final Object device;
  private final long endNanos = System.nanoTime() + MAX_TIME.toNanos();
  private final Checksummer reader = new Checksummer();
  private final List<SampleFile> files = new ArrayList<>();
  private boolean partial;
  private int unreadable;

  Sampler(Path root) throws IOException {
    this.root = root;
    device = Files.getAttribute(root, "unix:dev");
  }

  Sample take() throws IOException {
    Files.walkFileTree(root, this);
    return new Sample(root, List.copyOf(files), partial, unreadable);
  }

  @Override
  public FileVisitResult preVisitDirectory(Path directory, BasicFileAttributes attributes) {
    try {
      boolean enter =
          device.equals(Files.getAttribute(directory, "unix:dev"))
              && root.relativize(directory).toString().getBytes(UTF_8).length < MAX_PATH_BYTES;
      partial |= !enter;
      return enter ? next() : FileVisitResult.SKIP_SUBTREE;
    } catch (IOException e) {
      unreadable++;
      return FileVisitResult.SKIP_SUBTREE;
    }
  }

  @Override
  public FileVisitResult visitFile(Path file, BasicFileAttributes attributes) {
    if (!attributes.isRegularFile() || attributes.size() == 0) {
      return next();
    }
    long before = reader.totalBytes();
    long room = MAX_BYTES - before;
    long length = attributes.size();
    if (length > room) {
      length = room - room % Checksummer.STEP_BYTES;
      partial = true;
    }
    if (length == 0 || files.size() == MAX_FILES) {
      partial = true;
      return FileVisitResult.TERMINATE;
    }
    try {
      var ctime = SampleFile.ctimeOf(file);
      long checksum = reader.read(file, length);
      // Files such as those in /sys do not have the size that they claim.
      if (reader.totalBytes() - before == length) {
        files.add(new SampleFile(root.relativize(file), length, checksum, ctime));
      }
    } catch (IOException e) {
      unreadable++;
    }
    return next();
  }

  @Override
  public FileVisitResult visitFileFailed(Path file, IOException error) throws IOException {
    if (file.equals(root)) {
      throw error;
    }
    unreadable++;
    return next();
  }

  @Override
  public FileVisitResult postVisitDirectory(Path directory, @Nullable IOException error) {
    unreadable += error == null ? 0 : 1;
    return FileVisitResult.CONTINUE;
  }

  private FileVisitResult next() {
    if (endNanos - System.nanoTime() > 0) {
      return FileVisitResult.CONTINUE;
    }
    partial = true;
    return FileVisitResult.TERMINATE;
  }
}
