package dev.memlend.agent.headroom;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The text of a file in /proc or a cgroup: one number, or named numbers, one to a line. */
record KernelFile(Path path, String text) {
  private static final int MAX_BYTES = 64 * 1024;
  private static final ThreadLocal<byte[]> BUFFER =
      ThreadLocal.withInitial(() -> new byte[MAX_BYTES]);

  static KernelFile read(Path path) throws IOException {
    // An idle agent does little else, and java.nio runs several times as much code for a read.
    try (var in = new FileInputStream(path.toString())) {
      byte[] buffer = BUFFER.get();
      int length = in.readNBytes(buffer, 0, buffer.length);
      return new KernelFile(path, new String(buffer, 0, length, ISO_8859_1));
    } catch (FileNotFoundException e) {
      String why = Files.notExists(path) ? "no such file" : "permission denied";
      throw new IOException("cannot read " + path + ": " + why, e);
    }
  }

  /** For what only some kernels have. An absent file has no fields. */
  static KernelFile readIfPresent(Path path) {
    try {
      return new KernelFile(path, Files.exists(path) ? read(path).text() : "");
    } catch (IOException unsupported) {
      return new KernelFile(path, "");
    }
  }

  /** The file's one number. Cgroup v2 writes "max" for no limit. */
  long value() throws IOException {
    return text.startsWith("max") ? Long.MAX_VALUE : numberAt(0);
  }

  long valueOr(long absent) throws IOException {
    return text.isEmpty() ? absent : value();
  }

  long field(String name) throws IOException {
    long value = fieldOr(name, -1);
    if (value < 0) {
      throw new IOException(path + " has no " + name);
    }
    return value;
  }

  long fieldOr(String name, long absent) throws IOException {
    for (int at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
      int end = at + name.length();
      if ((at == 0 || text.charAt(at - 1) == '\n') && text.startsWith(" ", end)) {
        return numberAt(end);
      }
    }
    return absent;
  }

  /** From a PSI file: for how long some task has waited for memory. */
  long stalledMicros() throws IOException {
    int at = text.indexOf("total=");
    return at < 0 ? 0 : numberAt(at + "total=".length());
  }

  private long numberAt(int from) throws IOException {
    int start = from;
    while (text.startsWith(" ", start)) {
      start++;
    }
    int end = start;
    while (end < text.length() && Character.isDigit(text.charAt(end))) {
      end++;
    }
    try {
      return Long.parseLong(text, start, end, 10);
    } catch (NumberFormatException e) {
      throw new IOException(path + " has no number where one is due", e);
    }
  }
}
