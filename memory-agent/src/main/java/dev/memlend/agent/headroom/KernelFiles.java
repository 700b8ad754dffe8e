package dev.memlend.agent.headroom;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/**
 * Reads files in /proc and cgroups, and keeps them open: an idle agent does little but read the
 * same few, and opening one costs more than reading it. Not thread-safe.
 */
final class KernelFiles implements AutoCloseable {
  private static final int MAX_BYTES = 64 * 1024;

  private final Map<Path, RandomAccessFile> open = new HashMap<>();
  private final byte[] buffer;
  private final KernelFiles uncached;

  KernelFiles() {
    buffer = new byte[MAX_BYTES];
    uncached = new KernelFiles(buffer);
  }

  private KernelFiles(byte[] buffer) {
    this.buffer = buffer;
    uncached = this;
  }

  /** A reader that keeps nothing open. */
  KernelFiles uncached() {
    return uncached;
  }

  KernelFile read(Path path) throws IOException {
    if (equals(uncached)) {
      try (var file = open(path)) {
        return read(path, file);
      }
    }
    RandomAccessFile file = open.get(path);
    if (file == null) {
      file = open(path);
      open.put(path, file);
    }
    try {
      file.seek(0);
      return read(path, file);
    } catch (IOException e) {
      // Its cgroup has ended, and another may take the name.
      open.remove(path);
      file.close();
      throw new IOException("cannot read " + path + ": " + e.getMessage(), e);
    }
  }

  /** For what only some kernels have. An absent file has no fields. */
  KernelFile readIfPresent(Path path) {
    try {
      return open.containsKey(path) || Files.exists(path) ? read(path) : new KernelFile(path, "");
    } catch (IOException unsupported) {
      return new KernelFile(path, "");
    }
  }

  @Override
  public void close() throws IOException {
    for (RandomAccessFile file : open.values()) {
      file.close();
    }
    open.clear();
  }

  private KernelFile read(Path path, RandomAccessFile file) throws IOException {
    int length = 0;
    while (length < MAX_BYTES) {
      int got = file.read(buffer, length, MAX_BYTES - length);
      if (got < 0) {
        break;
      }
      length += got;
    }
    return new KernelFile(path, new String(buffer, 0, length, ISO_8859_1));
  }

  private static RandomAccessFile open(Path path) throws IOException {
    try {
      return new RandomAccessFile(path.toString(), "r");
    } catch (FileNotFoundException e) {
      String why = Files.notExists(path) ? "no such file" : "permission denied";
      throw new IOException("cannot read " + path + ": " + why, e);
    }
  }
}
