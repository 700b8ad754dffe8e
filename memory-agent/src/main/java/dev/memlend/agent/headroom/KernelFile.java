package dev.memlend.agent.headroom;

import java.io.IOException;
import java.nio.file.Path;

/** The text of a file in /proc or a cgroup: one number, or named numbers, one to a line. */
record KernelFile(Path path, String text) {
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
