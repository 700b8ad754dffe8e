package dev.memlend.linux;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;

/** This process's memory cgroup, of version 1 or 2. */
public final class MemoryCgroup {
  private static final Path ROOT = Path.of("/sys/fs/cgroup");
  private static final Pattern VERSION_1 = Pattern.compile("(?m)^\\d+:memory:/(.*)$");
  private static final Pattern VERSION_2 = Pattern.compile("(?m)^0::/(.*)$");

  private MemoryCgroup() {}

  /** Its limit, less what only swap could free. Unbounded if it has no limit that can be read. */
  public static long roomBytes() {
    try {
      String groups = Files.readString(Path.of("/proc/self/cgroup"));
      var first = VERSION_1.matcher(groups);
      if (first.find()) {
        String stat = read(ROOT.resolve("memory"), first.group(1), "memory.stat");
        return figure(stat, "hierarchical_memory_limit")
            - figure(stat, "rss")
            - figure(stat, "shmem");
      }
      var second = VERSION_2.matcher(groups);
      String group = second.find() ? second.group(1) : "";
      String limit = read(ROOT, group, "memory.max").strip();
      if (limit.equals("max")) {
        return Long.MAX_VALUE;
      }
      String stat = read(ROOT, group, "memory.stat");
      return Long.parseLong(limit) - figure(stat, "anon") - figure(stat, "shmem");
    } catch (IOException _) {
      return Long.MAX_VALUE;
    }
  }

  /** A container without a cgroup namespace has its own group mounted as the root. */
  private static String read(Path root, String group, String file) throws IOException {
    Path own = root.resolve(group);
    return Files.readString((Files.isDirectory(own) ? own : root).resolve(file));
  }

  private static long figure(String stat, String name) throws IOException {
    var line = Pattern.compile("(?m)^" + name + " (\\d+)$").matcher(stat);
    if (!line.find()) {
      throw new IOException("memory.stat has no " + name);
    }
    return Long.parseLong(line.group(1));
  }
}
