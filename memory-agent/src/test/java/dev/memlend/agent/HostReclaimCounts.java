package dev.memlend.agent;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Shows when a host took lent pages by proactive reclaim, which no test asks for. */
public record HostReclaimCounts(long proactive, long lazilyFreed) {
  public static HostReclaimCounts now() {
    return new HostReclaimCounts(vmstat("pgsteal_proactive"), vmstat("pglazyfreed"));
  }

  public boolean roseSince(HostReclaimCounts earlier) {
    return proactive > earlier.proactive && lazilyFreed > earlier.lazilyFreed;
  }

  /** Zero on a kernel that does not count it. */
  private static long vmstat(String name) {
    try (var lines = Files.lines(Path.of("/proc/vmstat"))) {
      return lines
          .filter(line -> line.startsWith(name + " "))
          .mapToLong(line -> Long.parseLong(line.substring(name.length() + 1)))
          .sum();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
